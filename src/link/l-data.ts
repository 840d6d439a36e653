import { KnxError, messageOf } from '../common/errors';
import { decodeCemi, encodeCemi, type LData } from '../frames/cemi';
import type { DropReason, LinkListener } from './contracts';

/** 15.15.15, the source of our frames where neither the user nor the link gives one. */
export const DEFAULT_SOURCE = 0xff0f;

export function drop(listener: LinkListener, reason: DropReason): void {
  listener.notice({ kind: 'dropped', reason });
}

/** The L_Data in cEMI from the network. Anything else is counted, and gives `undefined`. */
export function readLData(cemi: Buffer, listener: LinkListener): LData | undefined {
  let frame: LData | undefined;
  try {
    frame = decodeCemi(cemi);
  } catch {
    drop(listener, 'malformed');
    return undefined;
  }
  if (!frame) drop(listener, 'unsupported');
  return frame;
}

/** The cEMI of a frame to send, or why it has none. A link may send from a timer, where nothing may throw. */
export function writeLData(frame: LData): Buffer | KnxError {
  try {
    return encodeCemi(frame);
  } catch (cause) {
    if (cause instanceof KnxError) return cause;
    return new KnxError('INVALID_ARGUMENT', `cannot encode the frame: ${messageOf(cause)}`, { cause });
  }
}

/** Whether an L_Data.con is about this frame. Gateways fill in the source and lower the hop count, so neither is compared. */
export function confirms(confirmation: LData, frame: LData): boolean {
  return (
    confirmation.destination === frame.destination &&
    confirmation.group === frame.group &&
    confirmation.tpdu.equals(frame.tpdu)
  );
}
