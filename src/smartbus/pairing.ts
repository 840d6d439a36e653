// Frames have no sequence number, so a reply is known by its sender, opcode, target and first fields.
import { EVERYONE } from './address';
import type { Frame } from './frame';
import { opcodeOf } from './opcodes';
import { decode, isShort } from './payload';

function subjectOf(request: Frame): Buffer {
  return request.payload.subarray(0, opcodeOf(request.code)?.pairing.about?.length ?? 0);
}

/** Requests with the same key have replies that cannot be told apart. */
export function keyOf(request: Frame): string {
  return `${request.target}:${request.code}:${subjectOf(request).toString('hex')}`;
}

/** Whether `reply` comes from the device that was asked, for the asker, about the same channel. */
export function answers(reply: Frame, request: Frame): boolean {
  if (reply.sender !== request.target || reply.code !== request.code + 1) return false;
  if (reply.target !== request.sender && reply.target !== EVERYONE) return false;
  return subjectOf(request).every((byte, at) => reply.payload[at] === byte);
}

/** Whether an answer is whole and repeats the value that was set; a wall panel's command gets a like reply. */
export function confirms(reply: Frame, request: Frame): boolean {
  if (isShort(reply.code, reply.payload)) return false;
  const { codec, pairing } = opcodeOf(request.code) ?? {};
  if (!codec || !pairing?.echo) return true;
  const data = decode(reply.code, reply.payload);
  if (data?.success === false) return true;
  // A raw payload may end before a field that has a default.
  const asked = codec.decode(Buffer.concat([request.payload, Buffer.alloc(2)]));
  return data?.[pairing.echo] === asked[pairing.echo];
}
