import { check, rule, secret, TEXT } from '../../common/options';
import { printable } from '../../common/text';
import {
  formatGroupAddress,
  formatIndividualAddress,
  parseGroupAddress,
  parseIndividualAddress,
} from '../../frames/address';
import { readLimited, tooLarge } from '../files';
import { readContent, type InterfaceEntry, type KeyringContent } from './content';
import { parseKeyringXml } from './xml';

/** A tunnel, USB interface or routing client in a keyring. */
export interface KeyringInterface {
  /** `'Tunneling'`, `'USB'` or `'Backbone'`. */
  readonly type: string;
  /** `'0.0.0'` if the keyring states none. */
  readonly address: string;
  /** The individual address of the gateway that offers the tunnel. */
  readonly host: string | null;
  readonly userId: number | null;
  /** The secured group addresses that are linked to it, each with the others that send there. */
  readonly groups: readonly { readonly address: string; readonly senders: readonly string[] }[];
}

/** What opens one secure tunnel, under the names that the `secure` option takes. */
export interface TunnelCredentials {
  userId: number;
  userPassword: string;
  deviceAuthentication?: string;
}

/** A decrypted keyring. Its properties hold no secret, so it may be printed; the methods give them out. */
export interface Keyring {
  readonly project: string;
  /** The time of the export, as ETS wrote it. */
  readonly created: string;
  readonly backbone: { readonly multicastAddress: string | null; readonly latency: number | null } | null;
  readonly interfaces: readonly KeyringInterface[];
  /** The group addresses that have a key. */
  readonly groupAddresses: readonly string[];
  /** The individual addresses whose secured telegrams are accepted. */
  readonly senders: readonly string[];
  /** A copy of the key of secure routing, if the keyring has one. */
  backboneKey(): Buffer | undefined;
  /** A copy of the Data Secure key of a group address, if it has one. */
  groupKey(groupAddress: string | number): Buffer | undefined;
  /** What opens the secure tunnel with that individual address, if the keyring has its password. */
  tunnelCredentials(tunnelAddress: string): TunnelCredentials | undefined;
}

const MAX_BYTES = 16 << 20;
const contents = new WeakMap<object, KeyringContent>();

/** @internal The content of what `loadKeyring` made; `undefined` for anything else. */
export function contentOf(keyring: unknown): KeyringContent | undefined {
  return contents.get(keyring as object);
}

function describe({ type, address, host, userId, groups }: InterfaceEntry): KeyringInterface {
  return {
    type,
    address: formatIndividualAddress(address),
    host: host === undefined ? null : formatIndividualAddress(host),
    userId: userId ?? null,
    groups: Array.from(groups, ([group, senders]) => ({
      address: formatGroupAddress(group),
      senders: senders.map(formatIndividualAddress),
    })),
  };
}

function publicView(content: KeyringContent): Keyring {
  const { project, created, backbone, interfaces, groupKeys, senders } = content;
  const copy = (key: Buffer | undefined): Buffer | undefined => key && Buffer.alloc(key.length, key);
  const keyring: Keyring = Object.freeze({
    project,
    created,
    backbone: backbone
      ? { multicastAddress: backbone.multicastAddress ?? null, latency: backbone.latency ?? null }
      : null,
    interfaces: interfaces.map(describe),
    groupAddresses: Array.from(groupKeys.keys(), (address) => formatGroupAddress(address)),
    senders: [...senders.keys()].sort((a, b) => a - b).map(formatIndividualAddress),
    backboneKey: () => copy(backbone?.key),
    groupKey: (address: string | number) => copy(groupKeys.get(parseGroupAddress(address))),
    tunnelCredentials(tunnelAddress: string) {
      const wanted = parseIndividualAddress(tunnelAddress);
      const { userId, password, deviceAuthentication } =
        interfaces.find(({ address }) => address === wanted) ?? {};
      if (userId === undefined || password === undefined) return undefined;
      return { userId, userPassword: password, deviceAuthentication };
    },
  });
  contents.set(keyring, content);
  return keyring;
}

/** @internal */
export function isKeyringSource(source: unknown): source is string | URL | Uint8Array {
  if (typeof source === 'string') return source !== '' && !/^\s*</.test(source);
  return source instanceof Uint8Array || (source instanceof URL && source.protocol === 'file:');
}

/** Reads a `.knxkeys` file from ETS, given as a path or as bytes, checks its signature and decrypts it. */
export async function loadKeyring(source: string | URL | Uint8Array, password?: string): Promise<Keyring> {
  check.argument(
    'a keyring',
    source,
    secret(rule('a path, a file: URL or the bytes of the file', isKeyringSource)),
  );
  if (password !== undefined) check.argument('the password of a keyring', password, secret(TEXT));
  const bytes =
    source instanceof Uint8Array
      ? source
      : await readLimited(source, `the keyring ${printable(String(source))}`, MAX_BYTES);
  if (bytes.length > MAX_BYTES) throw tooLarge('the keyring', MAX_BYTES);
  return publicView(await readContent(parseKeyringXml(bytes), password));
}
