// The settings of knxwire.yaml that say where the bus is, as the options of a connection.
import { invalidOption } from '../common/errors';
import { atOption, placed, rejectAt } from '../common/options';
import { show } from '../common/text';
import { HOST, type ConnectionSpec } from '../connection/options';
import { checkSerial, type SerialOptions } from '../connection/serial-option';
import type { Keyring } from '../secure';

/** The way to the bus. */
export interface LinkSettings {
  /** `HOST` or `HOST:PORT`. A multicast address means routing. Without it and `serial`, the service searches. */
  readonly gateway?: string | undefined;
  /** A serial module, such as `ft12:/dev/ttyAMA0`. */
  readonly serial?: string | undefined;
  /** The network interface, by name or address. */
  readonly interface?: string | undefined;
  /** Tunnel over TCP. */
  readonly tcp?: boolean | undefined;
  /** Ask for the tunnel with this individual address. */
  readonly tunnelAddress?: string | undefined;
  /** Send from this individual address instead of the tunnel's. */
  readonly physAddr?: string | undefined;
  /** A `.knxkeys` file, or a keyring that is loaded already. */
  readonly keyring?: string | Keyring | undefined;
  readonly keyringPassword?: string | undefined;
  /** Use only the group keys of the keyring, over a plain link. */
  readonly dataSecureOnly?: boolean | undefined;
  /** Where the sequence numbers of Data Secure are kept. */
  readonly stateFile?: string | undefined;
}

/** Reads `HOST` or `HOST:PORT`. */
export function splitEndpoint(text: string): { host: string; port?: number } | undefined {
  const [, host, digits] = /^([^:]+)(?::(\d+))?$/.exec(text) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  return host && (port ?? 0) <= 0xffff ? { host, port } : undefined;
}

export function parseGateway(text: string): { ipAddr: string; ipPort?: number } {
  const { host, port: ipPort } = splitEndpoint(text) ?? {};
  const ipAddr = HOST.read(host);
  if (ipAddr !== undefined && ipPort !== 0) return { ipAddr, ipPort };
  throw invalidOption(`a gateway is HOST or HOST:PORT, with an IPv4 address or a name, not ${show(text)}`);
}

/** `ft12:/dev/ttyAMA0`, `tpuart:tcp://host:port` or `ncn5120:COM3,19200,even`. */
function parseSerial(text: string): ConnectionSpec {
  const [, protocol, path, baudRate, parity] =
    /^(ft12|tpuart|ncn5120):(.+?)(?:,(\d+))?(?:,([a-z]+))?$/.exec(text) ?? [];
  if (!protocol) {
    const form = 'ft12:PORT, tpuart:PORT or ncn5120:PORT, such as ft12:/dev/ttyAMA0';
    throw invalidOption(`a serial module is ${form}, not ${show(text)}`);
  }
  const serial = { protocol, path, baudRate: baudRate && Number(baudRate), parity } as SerialOptions;
  checkSerial(serial, HOST);
  return { serial };
}

/** The gateway or the serial module that the settings name, if they name one. */
export function peerOf({ gateway, serial }: LinkSettings): ConnectionSpec | undefined {
  if (serial !== undefined && gateway !== undefined)
    throw invalidOption('gateway and serial exclude each other; keep one');
  if (serial !== undefined) return atOption(['serial'], () => parseSerial(serial));
  return gateway === undefined ? undefined : atOption(['gateway'], () => parseGateway(gateway));
}

/** The keyring that a setting holds, or whose file it names. */
export async function keyringAt(
  setting: 'keyring' | 'clientKeyring',
  keyring: LinkSettings['keyring'],
  password: string | undefined,
): Promise<Keyring | undefined> {
  if (typeof keyring !== 'string') return keyring;
  const { loadKeyring } = await import('../secure');
  return loadKeyring(keyring, password).catch(rejectAt(setting));
}

/**
 * The options of a connection. If the settings name no peer, the caller must add one: the default would be routing.
 * The `details.path` of an error begins with the setting at fault.
 */
export async function specOf(settings: LinkSettings): Promise<ConnectionSpec> {
  const peer = peerOf(settings);
  const keyring = await keyringAt('keyring', settings.keyring, settings.keyringPassword);
  const { dataSecureOnly, stateFile } = settings;
  if (dataSecureOnly && !keyring)
    throw placed(invalidOption('data-secure-only needs a keyring'), ['dataSecureOnly']);
  if (stateFile !== undefined && !keyring)
    throw placed(invalidOption('state-file needs a keyring'), ['stateFile']);
  return {
    interface: settings.interface,
    protocol: settings.tcp ? 'tcp' : undefined,
    tunnelAddress: settings.tunnelAddress,
    physAddr: settings.physAddr,
    secure: keyring && { keyring, dataSecureOnly, stateFile },
    // A value that would be changed to fit its type is refused.
    strict: true,
    ...peer,
  };
}
