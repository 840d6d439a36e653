import { isIPv4 } from 'node:net';
import { fromDecimal, isObject, isUnset, whole } from '../common/options';
import { show } from '../common/text';
import { formatAddress, parseAddress } from './address';
import { check, SmartBusError } from './errors';

export interface BusOptions {
  /** The gateway's IPv4 address or host name, or the broadcast address of its network. */
  gateway: string;
  /** The gateway's UDP port, 6000 unless given. */
  port?: number | string;
  /** The port to listen on: `port` unless given, as real gateways need. 0 takes a free one. */
  localPort?: number;
  /** Older API: the bus's own address, such as `'1.50'`. */
  device?: string;
  /** Older API: the bus's own address, with `id`. */
  subnet?: number;
  id?: number;
}

export interface Settings {
  gateway: string;
  port: number;
  localPort: number;
  own: string | undefined;
}

const DEFAULT_PORT = 6000;

/** Splits `[hdl://][1.50@]host[:port]`. */
export function parseUrl(url: string): BusOptions {
  const match = /^(?:hdl:\/\/)?(?:([^@/]+)@)?([^@:/]+)(?::(\d+))?\/?$/i.exec(url);
  if (match) return { device: match[1], gateway: match[2]!, port: match[3] };
  throw new SmartBusError('INVALID_OPTION', `${show(url)} is not a gateway: expected hdl://host[:port]`);
}

function isHost(host: unknown): host is string {
  // The resolver would read a mistyped `192.168.1` as 192.168.0.1.
  return (
    typeof host === 'string' && (isIPv4(host) || (/^[\w.-]+$/.test(host) && !/(^|\.)\d+\.?$/.test(host)))
  );
}

/** Unknown options pass, as in `smart-bus`: programs hand over their whole configuration. */
export function settingsOf(input: BusOptions | string): Settings {
  const options = typeof input === 'string' ? parseUrl(input) : input;
  const {
    gateway,
    port: given,
    localPort,
    device,
    subnet,
    id,
  } = isObject(options) ? options : ({} as BusOptions);
  if (!isHost(gateway)) {
    throw new SmartBusError(
      'INVALID_OPTION',
      `gateway must be an IPv4 address or a host name, not ${show(gateway)}`,
    );
  }
  const numeric = fromDecimal(given);
  const port = check.argument(
    'port',
    isUnset(numeric) ? DEFAULT_PORT : numeric,
    whole(1, 0xffff),
    'INVALID_OPTION',
  );
  const own = isUnset(device) ? (isUnset(subnet) ? undefined : { subnet, id }) : device;
  return {
    gateway,
    port,
    localPort: check.argument(
      'localPort',
      fromDecimal(localPort) ?? port,
      whole(0, 0xffff),
      'INVALID_OPTION',
    ),
    own: own === undefined ? undefined : formatAddress(parseAddress(own)),
  };
}
