import { decodeCemi, encodeCemi, lData, type LData, type MessageCode } from '../frames/cemi';
import type { ServerOwner } from './contracts';

/**
 * The L_Data.ind that a client's cEMI of the expected kind becomes on the bus. Anything else is counted.
 * `source` is filled in where the client has left its own at zero.
 */
export function frameFrom(
  cemi: Buffer,
  code: MessageCode,
  { stats }: ServerOwner,
  source = 0,
): LData | undefined {
  let message: LData | undefined;
  try {
    message = decodeCemi(cemi);
  } catch {
    // Counted below.
  }
  if (message?.code !== code) {
    stats.skipped++;
    return undefined;
  }
  const { priority, systemBroadcast, ackRequest, group, hopCount, extendedFormat, destination, tpdu } =
    message;
  return lData({
    code: 'L_Data.ind',
    priority,
    systemBroadcast,
    ackRequest,
    group,
    hopCount,
    extendedFormat,
    source: message.source || source,
    destination,
    // A copy: a frame that waits must not keep all that was read with it in memory.
    tpdu: Buffer.from(tpdu),
  });
}

/** The cEMI messages that tell clients of a frame on the bus. Only a quirk makes more than one. */
export function indicationsOf(frame: LData, { quirks }: ServerOwner): Buffer[] {
  return quirks.encode?.(frame) ?? [encodeCemi(frame)];
}
