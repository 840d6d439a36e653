import { decodeCemi, encodeCemi, lData, type LData, type MessageCode } from '../frames/cemi';
import type { ServerOwner } from './contracts';

/** The L_Data of the expected kind in a client's cEMI, less what a bus does not carry. Anything else is counted. */
export function readLData(cemi: Buffer, code: MessageCode, { stats }: ServerOwner): LData | undefined {
  let message: LData | undefined;
  try {
    message = decodeCemi(cemi);
  } catch {
    // Counted below.
  }
  if (message?.code === code)
    return lData({ ...message, additionalInfo: undefined, repeated: false, error: false });
  stats.skipped++;
  return undefined;
}

/** The cEMI messages that tell clients of a frame on the bus. Only a quirk makes more than one. */
export function indicationsOf(frame: LData, { quirks }: ServerOwner): Buffer[] {
  return quirks.encode?.(frame) ?? [encodeCemi(frame)];
}
