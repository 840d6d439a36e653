import { KnxError } from '../common/errors';
import { show } from '../common/text';
import {
  formatGroupAddress,
  formatIndividualAddress,
  parseGroupAddress,
  parseIndividualAddress,
} from '../frames/address';
import { uint16 } from '../frames/read';

/** @deprecated Pass addresses as text, which is also how a `Telegram` gives them. */
export const TYPE = { PHYSICAL: 0, GROUP: 1 } as const;

/**
 * The two bytes of an address. The style of a group address is seen from its text.
 * @deprecated Pass addresses as text, which is also how a `Telegram` gives them.
 */
export function parse(text: string, type?: number, _twoLevel?: boolean): Buffer {
  return Buffer.from(uint16(type === TYPE.GROUP ? parseGroupAddress(text) : parseIndividualAddress(text)));
}

/**
 * The text of an address of two bytes, such as `'1/2/3'` for `TYPE.GROUP` and `'1.1.5'` otherwise.
 * @deprecated Pass addresses as text, which is also how a `Telegram` gives them.
 */
export function toString(bytes: Uint8Array, type?: number, twoLevel?: boolean): string {
  if (!(bytes instanceof Uint8Array) || bytes.length !== 2) {
    throw new KnxError('INVALID_ADDRESS', `an address is a Buffer of two bytes, not ${show(bytes)}`);
  }
  const address = Buffer.from(bytes).readUInt16BE();
  // `knx` compares loosely here, and is called with the address type bit of a frame.
  if (Number(type) !== TYPE.GROUP) return formatIndividualAddress(address);
  return formatGroupAddress(address, twoLevel ? 'two-level' : 'three-level');
}

export default { TYPE, parse, toString };
