import { createDecipheriv } from 'node:crypto';
import { isIPv4 } from 'node:net';
import { KnxError } from '../../common/errors';
import { parseGroupAddress, parseIndividualAddress } from '../../frames/address';
import { BLOCK, MAX_SEQUENCE } from '../ccm';
import { deriveKey, KEY_SIZE, shortHash } from '../derive';
import { isSigned } from './signature';
import { damaged, type Element } from './xml';

/** A tunnel, USB interface or routing client, for which ETS exported access. */
export interface InterfaceEntry {
  readonly type: string;
  /** 0 if the keyring states none. */
  readonly address: number;
  /** The device that offers the tunnel. */
  readonly host?: number;
  readonly userId?: number;
  readonly password?: string;
  readonly deviceAuthentication?: string;
  /** The secured group addresses that are linked to it, each with the others that send there. */
  readonly groups: ReadonlyMap<number, readonly number[]>;
}

export interface Backbone {
  readonly key: Buffer;
  readonly latency?: number;
  readonly multicastAddress?: string;
}

/** A decrypted keyring. Tool keys and management passwords are left out: nothing here programs devices. */
export interface KeyringContent {
  readonly project: string;
  readonly created: string;
  readonly backbone?: Backbone;
  readonly interfaces: readonly InterfaceEntry[];
  readonly groupKeys: ReadonlyMap<number, Buffer>;
  /** Everyone who may send secured telegrams, with the last sequence number that ETS knew. */
  readonly senders: ReadonlyMap<number, number>;
}

type Decrypt = (encrypted: Buffer) => Buffer;

export const MAX_USER_ID = 127;
export const MAX_LATENCY = 0xffff;
/** Random bytes before a password. */
const SALT_SIZE = 8;
/** So many bytes of well-formed padding do not come from a wrong key. */
const TELLING_PADDING = 4;

function optional<T>(element: Element, name: string, read: (text: string) => T): T | undefined {
  const text = element.attributes[name];
  try {
    return text ? read(text) : undefined;
  } catch {
    // The value may be a secret.
    throw damaged(`the ${name} of an element ${element.name} is not valid`);
  }
}

function required<T>(element: Element, name: string, read: (text: string) => T): T {
  const value = optional(element, name, read);
  if (value === undefined) throw damaged(`an element ${element.name} has no ${name}`);
  return value;
}

function valid<T>(value: T, condition: boolean): T {
  if (!condition) throw new RangeError();
  return value;
}

function upTo(max: number): (text: string) => number {
  return (text) => valid(Number(text), /^\d+$/.test(text) && Number(text) <= max);
}

function oneBlock(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  return valid(bytes, bytes.length === KEY_SIZE);
}

function childrenOf(parent: Element, name: string): Element[] {
  return parent.children.filter((child) => child.name === name);
}

function itemsOf(root: Element, list: string, item: string): Element[] {
  return childrenOf(root, list).flatMap((parent) => childrenOf(parent, item));
}

/** How many bytes of padding end a decrypted password; 0 if it is not well-formed. */
function paddingOf(plain: Buffer): number {
  const size = plain.at(-1) ?? 0;
  const fits = size <= plain.length - SALT_SIZE;
  return fits && plain.subarray(-size).every((byte) => byte === size) ? size : 0;
}

// The signature fails alike for a wrong password and a changed file, but the padding of a password tells.
function explainSignature(root: Element, decrypt: Decrypt): KnxError {
  const passwords = [...childrenOf(root, 'Interface'), ...itemsOf(root, 'Devices', 'Device')]
    .flatMap(({ attributes }) => [attributes.Password, attributes.Authentication])
    .map((text) => Buffer.from(text ?? '', 'base64'))
    .filter(({ length }) => length > 0 && length % BLOCK === 0);
  if (passwords.some((encrypted) => paddingOf(decrypt(encrypted)) >= TELLING_PADDING)) {
    return damaged('the password is right, but the file was changed after its export');
  }
  const doubt = passwords.length === 0 ? ', or the file was changed after its export' : '';
  return new KnxError('WRONG_PASSWORD', `the password of the keyring is wrong${doubt}`);
}

async function unlock(root: Element, password: string | undefined): Promise<Decrypt> {
  const stated = required(root, 'Signature', oneBlock);
  const iv = required(root, 'Created', shortHash);
  const key = await deriveKey('keyring', password ?? '');
  const decrypt: Decrypt = (encrypted) => {
    const cipher = createDecipheriv('aes-128-cbc', key, iv).setAutoPadding(false);
    return Buffer.concat([cipher.update(encrypted), cipher.final()]);
  };
  if (isSigned(root, key, stated)) return decrypt;
  if (!password) throw new KnxError('PASSWORD_REQUIRED', 'the keyring needs its password');
  throw explainSignature(root, decrypt);
}

/** Checks the signature and decrypts. */
export async function readContent(root: Element, password: string | undefined): Promise<KeyringContent> {
  const decrypt = await unlock(root, password);
  const asKey = (text: string): Buffer => decrypt(oneBlock(text));
  const asPassword = (text: string): string => {
    const plain = decrypt(Buffer.from(text, 'base64'));
    const padding = plain.at(-1) ?? 0;
    const end = plain.length - padding;
    return valid(plain.toString('utf8', SALT_SIZE, end), padding > 0 && end >= SALT_SIZE);
  };
  const asSenders = (text: string): number[] => (text.match(/\S+/g) ?? []).map(parseIndividualAddress);

  const devices = new Map(
    itemsOf(root, 'Devices', 'Device').map((device) => [
      required(device, 'IndividualAddress', parseIndividualAddress),
      device,
    ]),
  );
  const interfaces = childrenOf(root, 'Interface').map((element): InterfaceEntry => {
    const host = optional(element, 'Host', parseIndividualAddress);
    const device = host === undefined ? undefined : devices.get(host);
    return {
      type: element.attributes.Type ?? '',
      address: optional(element, 'IndividualAddress', parseIndividualAddress) ?? 0,
      host,
      userId: optional(element, 'UserID', upTo(MAX_USER_ID)),
      password: optional(element, 'Password', asPassword),
      deviceAuthentication:
        optional(element, 'Authentication', asPassword) ??
        (device && optional(device, 'Authentication', asPassword)),
      groups: new Map(
        childrenOf(element, 'Group').map((group) => [
          required(group, 'Address', parseGroupAddress),
          optional(group, 'Senders', asSenders) ?? [],
        ]),
      ),
    };
  });

  const senders = new Map<number, number>();
  for (const { address, groups } of interfaces) {
    for (const others of groups.values()) for (const sender of [address, ...others]) senders.set(sender, 0);
  }
  senders.delete(0);
  for (const [address, device] of devices) {
    senders.set(address, optional(device, 'SequenceNumber', upTo(MAX_SEQUENCE)) ?? 0);
  }

  // Without a key, the element only names the multicast address of a plain backbone.
  const backbone = childrenOf(root, 'Backbone').find(({ attributes }) => attributes.Key);
  return {
    project: root.attributes.Project ?? '',
    created: root.attributes.Created ?? '',
    backbone: backbone && {
      key: required(backbone, 'Key', asKey),
      latency: optional(backbone, 'Latency', upTo(MAX_LATENCY)),
      multicastAddress: optional(backbone, 'MulticastAddress', (text) => valid(text, isIPv4(text))),
    },
    interfaces,
    groupKeys: new Map(
      itemsOf(root, 'GroupAddresses', 'Group').map((group) => [
        required(group, 'Address', parseGroupAddress),
        required(group, 'Key', asKey),
      ]),
    ),
    senders,
  };
}
