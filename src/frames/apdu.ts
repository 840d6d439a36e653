import { KnxError } from '../common/errors';
import { hex, show } from '../common/text';
import { checkTpduLength } from './cemi';

/** Application services in the order of their four-bit code, under the names that `knx` gave them. */
export const APCI_NAMES = [
  'GroupValue_Read',
  'GroupValue_Response',
  'GroupValue_Write',
  'PhysicalAddress_Write',
  'PhysicalAddress_Read',
  'PhysicalAddress_Response',
  'ADC_Read',
  'ADC_Response',
  'Memory_Read',
  'Memory_Response',
  'Memory_Write',
  'UserMemory',
  'DeviceDescriptor_Read',
  'DeviceDescriptor_Response',
  'Restart',
  'OTHER',
] as const;

export type ApciName = (typeof APCI_NAMES)[number];

export interface Apdu {
  service: ApciName;
  /** A copy. The six bits of the short form arrive as one byte. */
  data: Buffer;
}

/** Values of up to this many bits travel inside the APCI byte. */
export const SHORT_BITS = 6;

export function isGroupService(service: ApciName): boolean {
  return service === 'GroupValue_Write' || service === 'GroupValue_Response' || service === 'GroupValue_Read';
}

/** Whether a TPDU carries a Data Secure APDU. */
export function isSecureApdu(tpdu: Buffer): boolean {
  return tpdu.length >= 2 && (tpdu.readUInt16BE(0) & 0x83ff) === 0x03f1;
}

/** The APDU of a TPDU; `undefined` for transport control such as T_Connect, which has none. */
export function decodeApdu(tpdu: Buffer): Apdu | undefined {
  if (tpdu.length < 2) return undefined;
  const control = tpdu.readUInt16BE(0);
  if (control & 0x8000) return undefined;
  const service = APCI_NAMES[(control >> 6) & 0x0f] ?? 'OTHER';
  // A group service under any other transport control is not about a group value.
  if (isGroupService(service) && control >> 10 !== 0) return undefined;
  const data = Buffer.allocUnsafe(Math.max(1, tpdu.length - 2));
  if (tpdu.length === 2) data[0] = control & 0x3f;
  else for (let index = 2; index < tpdu.length; index++) data[index - 2] = tpdu[index]!;
  return { service, data };
}

export function encodeGroupRead(): Buffer {
  return Buffer.alloc(2);
}

/** The width of an encoded value. Beyond the short form it is that of its bytes, since some types vary. */
export function widthOf(type: { readonly bits: number }, data: Uint8Array): number {
  return type.bits <= SHORT_BITS ? type.bits : data.length * 8;
}

/** The TPDU of a write or response. The width in `bits`, never the value, picks the short or the long form. */
export function encodeGroupValue(
  service: 'GroupValue_Write' | 'GroupValue_Response',
  data: Uint8Array,
  bits: number,
): Buffer {
  const first = data[0];
  if (first === undefined) throw new KnxError('INVALID_LENGTH', 'a value needs at least one byte');
  if (!Number.isInteger(bits) || Math.ceil(bits / 8) !== data.length) {
    throw new KnxError(
      'INVALID_LENGTH',
      `a bit length of ${show(bits)} does not fit ${data.length} bytes of data`,
    );
  }
  const short = bits <= SHORT_BITS;
  if (short && first >> bits !== 0) {
    throw new KnxError('VALUE_OUT_OF_RANGE', `the value ${hex(data)} does not fit a bit length of ${bits}`);
  }
  const tpdu = Buffer.allocUnsafe(short ? 2 : 2 + data.length);
  checkTpduLength(tpdu);
  tpdu[0] = 0;
  tpdu[1] = (service === 'GroupValue_Write' ? 0x80 : 0x40) | (short ? first : 0);
  if (!short) tpdu.set(data, 2);
  return tpdu;
}
