import { invalidOption } from '../common/errors';
import type { Logger } from '../common/log';
import { check, isObject, isUnset, loose, oneOf, rule, whole, type Rule } from '../common/options';
import type { SerialPlan } from '../link/contracts';

/** A module on a serial port, in place of a gateway. */
export interface SerialOptions {
  /** The port, such as `/dev/ttyAMA0` or `COM3`, or `tcp://host:port` for a bridge that passes the bytes on. */
  path: string;
  /** `ft12` is FT1.2 with cEMI, as on the kBerry. `tpuart` is the TP-UART 2. */
  protocol: 'ft12' | 'tpuart' | 'ncn5120';
  /** Default 19,200, and 38,400 for the NCN5120. */
  baudRate?: number;
  /** Default `even`, and `none` for the NCN5120. */
  parity?: 'even' | 'none';
}

const RULES = {
  path: rule<string>(
    'a port such as /dev/ttyAMA0 or COM3, or tcp://host:port',
    (value) => typeof value === 'string' && /^[^\s\0][^\0]*$/.test(value),
  ),
  protocol: oneOf('ft12', 'tpuart', 'ncn5120'),
  baudRate: loose(whole(1200, 115_200)),
  parity: loose(oneOf('even', 'none')),
} satisfies Record<keyof SerialOptions, Rule<unknown>>;

const IP_OPTIONS = ['ipAddr', 'ipPort', 'interface', 'protocol', 'tunnelAddress', 'nat', 'forceTunneling'];

/** Text that names no port. */
const SERIAL_NUMBER = /^(?!com\d|tty|ft12:|tpuart:|ncn5120:)[^/\\]+$/i;

/** Throws `INVALID_OPTION`. `host` is the rule for the host of a bridge. */
export function checkSerial(serial: unknown, host: Rule<string>): SerialPlan {
  const given = check.options(serial, RULES, 'serial option');
  const path = check.argument('the serial option path', given.path, RULES.path, 'INVALID_OPTION');
  const protocol = check.argument(
    'the serial option protocol',
    given.protocol,
    RULES.protocol,
    'INVALID_OPTION',
  );
  const { baudRate = protocol === 'ncn5120' ? 38_400 : 19_200 } = given;
  const { parity = protocol === 'ncn5120' ? 'none' : 'even' } = given;
  if (!/^(tcp:|\w+:\/\/)/i.test(path)) return { path, protocol, baudRate, parity };

  const [, name, digits] = /^tcp:\/\/([^:]+):(\d+)$/i.exec(path) ?? [];
  const [address, port] = [host.read(name), whole(1, 0xffff).read(Number(digits))];
  if (address === undefined || port === undefined)
    throw invalidOption(`a serial bridge is tcp://host:port, with an IPv4 address or a name, not '${path}'`);
  if (given.baudRate !== undefined || given.parity !== undefined)
    throw invalidOption('over TCP, the baud rate and the parity are set on the bridge');
  return { path, protocol, baudRate, parity, tcp: { host: address, port } };
}

/** The checked option `serial` of a connection, if it has one. Throws `INVALID_OPTION`. */
export function serialOf(
  options: Record<string, unknown>,
  host: Rule<string>,
  log: Logger,
): SerialPlan | undefined {
  const { serial } = options;
  if (isUnset(serial) || serial === false) return undefined;
  if (!isObject(serial)) {
    const form = 'the option serial must be an object such as { path, protocol }';
    // Programs written for `knx` pass their whole configuration, which may hold a serial number.
    const isNumber = typeof serial === 'number' || (typeof serial === 'string' && SERIAL_NUMBER.test(serial));
    if (isUnset(options.ipAddr) && !isNumber) throw invalidOption(form);
    log.warn(`${form}, and is ignored`);
    return undefined;
  }
  const rival = IP_OPTIONS.find((name) => options[name]);
  if (rival)
    throw invalidOption(`the options serial and ${rival} exclude each other: a serial module has no IP side`);
  return checkSerial(serial, host);
}
