import { KnxError } from '../common/errors';
import { check } from '../common/options';
import { hex } from '../common/text';
import { portOf, type Connection } from '../connection';
import type { CemiMessage } from '../connection/cemi';
import { checkMessage, MESSAGES } from './format';
import { RecordingWriter, type RecordingOptions } from './writer';

/** A recording that is being made. */
export interface Recorder {
  /** Resolves after `stop`. Rejects as soon as the file cannot be written, which ends the recording. */
  readonly stopped: Promise<void>;
  /** Writes what still waits, and closes the file. The connection stays open. */
  stop(): Promise<void>;
}

/** Records all that a connection hears and sends from now on, through reconnections, in the XML of ETS. */
export async function startRecording(
  connection: Connection,
  file: string,
  options: RecordingOptions = {},
): Promise<Recorder> {
  portOf(connection);
  const writer = await RecordingWriter.open(file, options);
  const unwatch = connection.watchCemi((message) => void writer.write(message));
  writer.closed.catch((error: KnxError) => {
    unwatch();
    connection.log.error(error.message);
  });
  return {
    stopped: writer.closed,
    stop() {
      unwatch();
      return writer.close();
    },
  };
}

/** Writes messages to a recording, and takes them no faster than the disk does. */
export async function writeRecording(
  file: string,
  messages: Iterable<CemiMessage> | AsyncIterable<CemiMessage>,
  options: RecordingOptions = {},
): Promise<void> {
  check.argument('the messages', messages, MESSAGES);
  const writer = await RecordingWriter.open(file, options);
  try {
    for await (const message of messages) {
      if (!RecordingWriter.takes(checkMessage(message))) {
        const start = hex(message.cemi.subarray(0, 8));
        throw new KnxError(
          'INVALID_ARGUMENT',
          `a recording holds L_Data and L_Busmon messages, not ${start}`,
        );
      }
      if (!writer.write(message)) await writer.flushed();
    }
  } finally {
    await writer.close();
  }
}
