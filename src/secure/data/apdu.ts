import { KnxError } from '../../common/errors';
import { lData, type LData } from '../../frames/cemi';
import { BLOCK, SEQUENCE_SIZE, type Ccm, type CcmContext } from '../ccm';

/** The security control field of S-A_Data with authentication and confidentiality, as ETS sets groups up. */
export const GROUP_DATA = 0x10;

const SECURE_APCI = 0x03f1;
const MAC_SIZE = 4;
const CONTROL_OFFSET = 2;
const SEQUENCE_OFFSET = 3;
const PAYLOAD_OFFSET = SEQUENCE_OFFSET + SEQUENCE_SIZE;
const OVERHEAD = PAYLOAD_OFFSET + MAC_SIZE;
const MAX_PLAIN_TPDU = 255 - OVERHEAD;
const TPCI_BITS = 0xfc;

export interface Unsecured {
  readonly frame: LData;
  readonly sequence: number;
}

// Priority, hop count and the repeat flag change on the way, so the MAC leaves them out.
function contextOf(frame: LData, secured: Buffer): CcmContext {
  const block0 = Buffer.allocUnsafe(BLOCK);
  const counter0 = Buffer.allocUnsafe(BLOCK);
  for (let at = 0; at < SEQUENCE_SIZE; at++) block0[at] = secured[SEQUENCE_OFFSET + at]!;
  block0.writeUInt16BE(frame.source, 6);
  block0.writeUInt16BE(frame.destination, 8);
  counter0.set(block0);
  block0.writeUInt16BE((frame.group ? 0x80 : 0) | frame.extendedFormat, 10);
  block0.writeUInt16BE(secured.readUInt16BE(0), 12);
  block0.writeUInt16BE(secured.length - OVERHEAD, 14);
  counter0.writeUIntBE(0x0100, 10, 6);
  const associated = secured.subarray(CONTROL_OFFSET, SEQUENCE_OFFSET);
  return { block0, counter0, associated, macSize: MAC_SIZE };
}

/** The error of a telegram that would not fit an extended frame once it is secured. */
export function tooLongToSecure({ tpdu }: LData): KnxError | undefined {
  if (tpdu.length <= MAX_PLAIN_TPDU) return undefined;
  const message = `a secured telegram holds at most ${MAX_PLAIN_TPDU - 2} bytes, not ${tpdu.length - 2}`;
  return new KnxError('PAYLOAD_TOO_LONG', message);
}

/** A connectionless telegram with its APDU encrypted and signed. */
export function secureFrame(key: Ccm, frame: LData, sequence: number, control = GROUP_DATA): LData {
  const tpdu = Buffer.allocUnsafe(frame.tpdu.length + OVERHEAD);
  tpdu.writeUInt16BE(SECURE_APCI, 0);
  tpdu[CONTROL_OFFSET] = control;
  tpdu.writeUIntBE(sequence, SEQUENCE_OFFSET, SEQUENCE_SIZE);
  tpdu.set(key.seal(contextOf(frame, tpdu), frame.tpdu), PAYLOAD_OFFSET);
  return lData({ ...frame, tpdu });
}

/** The security control field of a secure APDU; `undefined` if it is too short to hold anything. */
export function controlOf({ tpdu }: LData): number | undefined {
  return tpdu.length >= OVERHEAD + 2 ? tpdu[CONTROL_OFFSET] : undefined;
}

/** Decrypts a secure APDU that has a control field; `undefined` if the MAC is wrong. */
export function unsecureFrame(key: Ccm, frame: LData): Unsecured | undefined {
  const secured = frame.tpdu;
  const tpdu = key.open(contextOf(frame, secured), secured.subarray(PAYLOAD_OFFSET));
  if (!tpdu) return undefined;
  // Transport control travels outside.
  tpdu[0] = (secured[0]! & TPCI_BITS) | (tpdu[0]! & ~TPCI_BITS);
  return { frame: lData({ ...frame, tpdu }), sequence: secured.readUIntBE(SEQUENCE_OFFSET, SEQUENCE_SIZE) };
}
