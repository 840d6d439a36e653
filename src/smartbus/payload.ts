import { isUint8Array } from 'node:util/types';
import { isUnset, whole } from '../common/options';
import { show } from '../common/text';
import { check, SmartBusError } from './errors';
import { formatOpcode } from './frame';
import { type InputOf, opcodeOf } from './opcodes';

/** An opcode and what goes with it. */
export interface Content<Code extends number = number> {
  command: Code;
  /** The opcode's fields. Bytes are taken as `payload`. */
  data?: InputOf<Code> | Uint8Array;
  /** Raw bytes, which win over `data`. */
  payload?: Uint8Array;
  /** Sends a raw payload even if it is shorter than the opcode's layout. */
  unchecked?: boolean;
}

export function decode(code: number, payload: Buffer): Record<string, unknown> | undefined {
  return payload.length === 0 ? undefined : opcodeOf(code)?.codec?.decode(payload);
}

export function encode(code: number, data: unknown): Buffer {
  if (isUint8Array(data)) return Buffer.from(data);
  const codec = opcodeOf(code)?.codec;
  if (codec) return codec.encode(data);
  throw new SmartBusError('NO_ENCODER', `Data encoder for command ${formatOpcode(code)} is not implemented`);
}

/** Whether a payload, even an empty one, lacks a field of its opcode. */
export function isShort(code: number, payload: Buffer): boolean {
  try {
    opcodeOf(code)?.codec?.decode(payload);
    return false;
  } catch {
    return true;
  }
}

/** The checked bytes of what a caller wants to send. */
export function payloadOf({ command, data, payload, unchecked }: Content): Buffer {
  const code = check.argument('command', command, whole(0, 0xffff));
  if (payload != null && !isUint8Array(payload)) {
    throw new SmartBusError('INVALID_ARGUMENT', `payload must be a Buffer, not ${show(payload)}`);
  }
  const given = payload ?? (isUnset(data) ? Buffer.alloc(0) : data);
  const bytes = encode(code, given);
  const opcode = opcodeOf(code);
  // Programs ask with no payload where a device has one channel only, and a question can do no harm.
  const bareQuestion = opcode?.role === 'reads' && bytes.length === 0;
  if (isUint8Array(given) && unchecked !== true && !bareQuestion) opcode?.codec?.checkLength(bytes);
  return bytes;
}
