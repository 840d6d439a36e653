import { invalidOption, KnxError } from '../common/errors';
import { BOOLEAN, check, rule, secret, TEXT, whole, type Rule } from '../common/options';
import { parseGroupAddress, parseIndividualAddress } from '../frames/address';
import { KEY_SIZE } from './derive';
import { MAX_LATENCY, MAX_USER_ID, type InterfaceEntry, type KeyringContent } from './keyring/content';
import { contentOf, isKeyringSource, loadKeyring } from './keyring/keyring';
import type { SecureOptions } from './options';

/** One way to open a secure tunnel. A user given by hand has no known address. */
export interface TunnelUser {
  readonly address?: number;
  readonly host?: number;
  readonly userId: number;
  readonly password: string;
  /** `false`: the user waived the check. Unset: it is missing. */
  readonly deviceAuthentication?: string | false;
  /** The secured group addresses that ETS linked to its tunnel. */
  readonly groups?: InterfaceEntry['groups'];
}

export interface BackboneAccess {
  readonly key: Buffer;
  readonly latency: number;
  readonly multicastAddress?: string;
}

/** The keyring and what was given by hand, as one. */
export interface Credentials extends Pick<KeyringContent, 'interfaces' | 'groupKeys' | 'senders'> {
  /** Whether the link must be secured. This follows from the options alone, never from what a peer says. */
  readonly ipSecure: boolean;
  readonly users: readonly TunnelUser[];
  readonly backbone?: BackboneAccess;
  /** The secured addresses whose key is the keyring's, so that it also knows who may send there. */
  readonly keyringGroups: ReadonlySet<number>;
  readonly hasKeyring: boolean;
}

const DEFAULT_LATENCY = 1000;

/** A Map would pass for an object without entries. */
const isPlain = (value: unknown): value is object =>
  Object.prototype.toString.call(value) === '[object Object]';
const isPassword = (value: unknown): boolean => typeof value === 'string' && /^[ -\u00ff]+$/.test(value);

function toKey(value: unknown): Buffer | undefined {
  if (value instanceof Uint8Array)
    return value.length === KEY_SIZE ? Buffer.alloc(KEY_SIZE, value) : undefined;
  const digits = typeof value === 'string' ? value.replace(/[\s:-]/g, '') : '';
  return /^[\da-f]{32}$/i.test(digits) ? Buffer.alloc(KEY_SIZE, digits, 'hex') : undefined;
}

const RULES: Readonly<Record<keyof SecureOptions, Rule<unknown>>> = {
  keyring: rule(
    'a path, the bytes of a file or a loaded keyring',
    (value) => isKeyringSource(value) || contentOf(value) !== undefined,
  ),
  password: TEXT,
  stateFile: rule('a path', (value) => typeof value === 'string' && value !== ''),
  dataSecureOnly: BOOLEAN,
  userId: whole(1, MAX_USER_ID),
  userPassword: rule('a string of Latin-1 characters', isPassword),
  deviceAuthentication: rule(
    'a string of Latin-1 characters, or false',
    (value) => value === false || isPassword(value),
  ),
  backboneKey: { expected: '16 bytes or 32 hex digits', read: toKey },
  latency: whole(1, MAX_LATENCY),
  groupKeys: rule(
    'an object that gives each group address 16 bytes or 32 hex digits',
    (value) => isPlain(value) && Object.values(value).every(toKey),
  ),
  senders: rule('an array of individual addresses', Array.isArray),
};

// No message shows a value: a secret may have landed in any of them.
function checkOptions(options: SecureOptions): void {
  check.argument(
    'secure',
    options,
    secret(rule('an object such as { keyring, password }', isPlain)),
    'INVALID_OPTION',
  );
  check.keys(options, Object.keys(RULES), 'secure option');
  for (const [name, wanted] of Object.entries(RULES)) {
    check.option(`secure.${name}`, options[name as keyof SecureOptions], secret(wanted));
  }
  if ((options.userId === undefined) !== (options.userPassword === undefined)) {
    throw invalidOption('secure.userId and secure.userPassword go together');
  }
  // An unset variable must not leave the keyring's addresses unprotected.
  if (options.password !== undefined && options.keyring === undefined) {
    throw invalidOption('secure.password is that of a keyring, but secure.keyring is missing');
  }
  if (options.dataSecureOnly && (options.userId !== undefined || options.backboneKey !== undefined)) {
    throw invalidOption('secure.dataSecureOnly asks for a plain link, which takes no userId or backboneKey');
  }
}

function addressesIn(
  option: string,
  parse: (input: unknown) => number,
  inputs: readonly unknown[],
): number[] {
  return Array.from(inputs, (input, index) => {
    try {
      return parse(input);
    } catch {
      throw invalidOption(`secure.${option}, entry ${index + 1}: that is no valid address`);
    }
  });
}

function usersOf(options: SecureOptions, interfaces: readonly InterfaceEntry[]): TunnelUser[] {
  const { userId, userPassword, deviceAuthentication } = options;
  if (userId !== undefined && userPassword !== undefined) {
    const user: TunnelUser = { userId, password: userPassword, deviceAuthentication };
    const gateways = new Map(
      interfaces.flatMap(({ host, deviceAuthentication: code }) => (code ? [[host, code] as const] : [])),
    );
    if (deviceAuthentication !== undefined || gateways.size === 0) return [user];
    return Array.from(gateways, ([host, code]) => ({ ...user, host, deviceAuthentication: code }));
  }
  // Devices take secured telegrams only from tunnels that ETS linked to their groups, so those come first.
  return interfaces
    .toSorted((a, b) => b.groups.size - a.groups.size)
    .flatMap(({ address, host, userId: id, password, deviceAuthentication: code, groups }) =>
      id === undefined || password === undefined
        ? []
        : [
            {
              address: address || undefined,
              host,
              userId: id,
              password,
              deviceAuthentication: deviceAuthentication ?? code,
              groups,
            },
          ],
    );
}

/** Checks the options and loads their keyring. Throws unless they protect something. */
export async function loadCredentials(options: SecureOptions): Promise<Credentials> {
  checkOptions(options);
  const { keyring, password, dataSecureOnly } = options;
  const content = contentOf(isKeyringSource(keyring) ? await loadKeyring(keyring, password) : keyring);
  const interfaces = content?.interfaces ?? [];

  const groupKeys = new Map(content?.groupKeys);
  const keyringGroups = new Set(groupKeys.keys());
  const givenKeys = Object.values(options.groupKeys ?? {});
  addressesIn('groupKeys', parseGroupAddress, Object.keys(options.groupKeys ?? {})).forEach(
    (address, index) => {
      groupKeys.set(address, toKey(givenKeys[index])!);
      keyringGroups.delete(address);
    },
  );
  const senders = new Map(content?.senders);
  for (const address of addressesIn('senders', parseIndividualAddress, options.senders ?? [])) {
    if (!senders.has(address)) senders.set(address, 0);
  }
  const key = toKey(options.backboneKey) ?? content?.backbone?.key;
  const latency = options.latency ?? (content?.backbone?.latency || DEFAULT_LATENCY);
  const backbone = key && { key, latency, multicastAddress: content?.backbone?.multicastAddress };
  const users = usersOf(options, interfaces);

  const wanted =
    users.length > 0 ||
    backbone !== undefined ||
    options.deviceAuthentication !== undefined ||
    interfaces.some((entry) => entry.password !== undefined);
  const ipSecure = wanted && !dataSecureOnly;
  if (!ipSecure && groupKeys.size === 0) {
    const missing = dataSecureOnly ? 'no group key' : 'no tunnel password, backbone key or group key';
    throw new KnxError('NO_CREDENTIALS', `${content ? 'the keyring' : 'the secure option'} holds ${missing}`);
  }
  return { ipSecure, users, backbone, interfaces, groupKeys, keyringGroups, senders, hasKeyring: !!content };
}
