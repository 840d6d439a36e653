import { DEFAULT_PORT, MULTICAST_ADDRESS } from '../frames/header';
import { findGateways, type Gateway } from '../link/discovery';
import { checkKeys, durationOption, hostOption, integerOption, signalOption, textOption } from './checks';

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
  checkKeys('the options of discover', options, ['ipAddr', 'ipPort', 'interface', 'timeout', 'signal']);
  const search = {
    host: hostOption('ipAddr', options.ipAddr) ?? MULTICAST_ADDRESS,
    port: integerOption('ipPort', options.ipPort, 1, 0xffff) ?? DEFAULT_PORT,
    interface: textOption('interface', options.interface),
    timeout: durationOption('timeout', options.timeout, 1) ?? 3000,
  };
  const signal = signalOption(options.signal) ?? new AbortController().signal;
  return findGateways(search, signal);
}
