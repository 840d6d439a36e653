import { decodeCemi, type LData } from '../frames/cemi';
import type { DropReason, LinkListener } from './contracts';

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
