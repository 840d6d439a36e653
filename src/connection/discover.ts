import { check, loose, milliseconds, SIGNAL } from '../common/options';
import { DEFAULT_PORT, MULTICAST_ADDRESS } from '../frames/header';
import { findGateways, type Gateway } from '../link/discovery';
import { ROUTE_RULES } from './options';

export interface DiscoverOptions {
  /** One host to describe, or the multicast group to search. Default 224.0.23.12. */
  ipAddr?: string;
  ipPort?: number;
  /** Name or address of one network interface. By default every interface is searched. */
  interface?: string;
  /** Milliseconds to wait for answers. Default 3,000. */
  timeout?: number;
  signal?: AbortSignal;
}

/** The gateways that answer, ordered by address; none is no error. */
export async function discover(options: DiscoverOptions = {}): Promise<Gateway[]> {
  const given = check.options(options, { ...ROUTE_RULES, timeout: loose(milliseconds(1)), signal: SIGNAL });
  const { ipAddr: host = MULTICAST_ADDRESS, ipPort: port = DEFAULT_PORT, timeout = 3000 } = given;
  const signal = given.signal ?? new AbortController().signal;
  return findGateways({ host, port, interface: given.interface, timeout }, signal);
}
