import { AGAIN, type Conversation } from './conversation';
import { Eid } from './eids';
import { hasCode, HexabusError } from './errors';
import { AT, CHUNK_SIZE } from './image';
import { readEnvelope, type InfoPacket, type Packet } from './packet';
import { learnGeneration } from './requests';

export interface UploadProgress {
  /** Chunks that the device has stored. */
  done: number;
  total: number;
}

export function chunksOf(image: Buffer): Buffer[] {
  return Array.from({ length: (image.length - AT.name) / CHUNK_SIZE }, (_, index) =>
    image.subarray(AT.name + index * CHUNK_SIZE, AT.name + (index + 1) * CHUNK_SIZE),
  );
}

/** Repeats packets until the device reports the expected value on an EID. */
async function step(
  device: Conversation,
  what: string,
  each: Packet[],
  eid: number,
  expected: unknown,
): Promise<void> {
  let refused = false;
  const done = await device.attempt({
    what,
    each,
    repeatOnError: true,
    accept(reply) {
      if (reply.type !== 'info' || reply.eid !== eid) return undefined;
      refused = (readEnvelope(reply, device.generation) as InfoPacket).value !== expected;
      return refused ? AGAIN : true;
    },
  });
  if (done) return;
  throw refused ? new HexabusError('DEVICE_ERROR', `${device.name} refused ${what}`) : device.silence(what);
}

function setRunning(device: Conversation, running: boolean): Promise<void> {
  const [eid, value] = [Eid.programControl, Number(running)];
  const packets: Packet[] = [
    { type: 'write', eid, datatype: 'UInt8', value },
    { type: 'query', eid },
  ];
  return step(device, `the ${running ? 'start' : 'stop'} of its program`, packets, eid, value);
}

function sendChunk(device: Conversation, index: number, chunk: Buffer): Promise<void> {
  const value = Buffer.concat([Buffer.of(index), chunk]);
  const packet: Packet = { type: 'write', eid: Eid.uploadChunk, datatype: 'Binary(65)', value };
  return step(device, `chunk ${index}`, [packet], Eid.uploadAck, true);
}

/** Stops the device's program, stores the chunks from index 0 on, and starts it again. */
export async function upload(
  device: Conversation,
  chunks: Buffer[],
  onProgress?: (progress: UploadProgress) => void,
): Promise<void> {
  const hasProgram = chunks.slice(1).some((chunk) => chunk.some((byte) => byte !== 0));
  if ((await learnGeneration(device)) === 'B' && hasProgram) {
    throw new HexabusError(
      'WRONG_GENERATION',
      `${device.name} is of generation B, which runs another kind of program; nothing was changed`,
    );
  }
  const total = chunks.length;
  let done = 0;
  let aftermath = 'its program is unchanged, but may be stopped';
  try {
    await setRunning(device, false);
    // Half a program must never run, so a failure from here on leaves the device stopped.
    aftermath = 'its program is stopped and may be incomplete: upload again';
    onProgress?.({ done, total });
    for (const chunk of chunks) {
      await sendChunk(device, done, chunk);
      done++;
      onProgress?.({ done, total });
    }
    aftermath = 'everything is stored, but the program may still be stopped';
    await setRunning(device, true);
  } catch (cause) {
    if (!(cause instanceof HexabusError)) throw cause;
    const code = hasCode(cause, 'ABORTED', 'CLOSED') ? cause.code : 'UPLOAD_FAILED';
    throw new HexabusError(code, `${cause.message}; ${aftermath}`, {
      cause,
      details: { ...device.peer, done, total },
    });
  }
}
