import { decodeCemi, lData, type LData, type MessageCode } from '../frames/cemi';
import type { SimulatorStats } from './types';

/** The L_Data of the expected kind in a client's cEMI, less what a bus does not carry. Anything else is counted. */
export function readMessage(cemi: Buffer, code: MessageCode, stats: SimulatorStats): LData | undefined {
  let message: LData | undefined;
  try {
    message = decodeCemi(cemi);
  } catch {
    // Counted below.
  }
  if (message?.code === code) {
    return lData({ ...message, additionalInfo: undefined, ackRequest: false, repeated: false, error: false });
  }
  stats.skipped++;
  return undefined;
}
