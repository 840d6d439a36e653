/** The transport layer's part of a TPDU: the top six bits of its first byte, or all of a control frame. */
export type Tpci =
  | { readonly kind: 'T_Connect' | 'T_Disconnect' }
  | { readonly kind: 'T_ACK' | 'T_NAK'; readonly sequence: number }
  | { readonly kind: 'T_Data_Connected'; readonly sequence: number }
  /** Unnumbered. The destination tells whether it is for a group, for everyone or for one device. */
  | { readonly kind: 'T_Data' | 'T_Data_Tag_Group' };

/** The group address to which broadcasts go. */
export const BROADCAST = 0;

/** Sequence numbers have four bits and wrap. */
export function nextSequence(sequence: number): number {
  return (sequence + 1) & 0x0f;
}

/** `undefined` for a code that the standard does not define, and for a length that does not fit the code. */
export function decodeTpci(tpdu: Buffer): Tpci | undefined {
  const first = tpdu[0];
  if (first === undefined) return undefined;
  const sequence = (first >> 2) & 0x0f;
  if (first & 0x80) {
    if (tpdu.length !== 1) return undefined;
    if (first === 0x80) return { kind: 'T_Connect' };
    if (first === 0x81) return { kind: 'T_Disconnect' };
    return (first & 0xc2) === 0xc2 ? { kind: first & 1 ? 'T_NAK' : 'T_ACK', sequence } : undefined;
  }
  if (tpdu.length < 2) return undefined;
  if (first & 0x40) return { kind: 'T_Data_Connected', sequence };
  if (sequence === 0) return { kind: 'T_Data' };
  return sequence === 1 ? { kind: 'T_Data_Tag_Group' } : undefined;
}

function tpciBits(tpci: Tpci): number {
  switch (tpci.kind) {
    case 'T_Connect':
      return 0x80;
    case 'T_Disconnect':
      return 0x81;
    case 'T_ACK':
      return 0xc2 | (tpci.sequence << 2);
    case 'T_NAK':
      return 0xc3 | (tpci.sequence << 2);
    case 'T_Data_Connected':
      return 0x40 | (tpci.sequence << 2);
    case 'T_Data_Tag_Group':
      return 0x04;
    case 'T_Data':
      return 0;
  }
}

/** A whole TPDU. Data frames take an APDU, whose first byte they share; control frames take none. */
export function encodeTpdu(tpci: Tpci, apdu: Uint8Array = Uint8Array.of(0)): Buffer {
  const tpdu = Buffer.from(apdu);
  tpdu[0] = tpciBits(tpci) | (tpdu.readUInt8(0) & 0x03);
  return tpdu;
}
