// The part that records the bus.
import { messageOf } from '../common/errors';
import { checkRecordingOptions, RecordingWriter } from '../recording/writer';
import type { StartPart } from './part';
import type { ServiceSettings } from './settings';

/** Milliseconds until a recording that has failed is begun anew. Each try that gets far enough leaves a file. */
const BEGIN_AGAIN = 600_000;

export function prepare({ record, maxSize, keep }: ServiceSettings): StartPart {
  const options = checkRecordingOptions({ maxSize, keep });
  return async (context) => {
    let writer: RecordingWriter | undefined;
    let timer: NodeJS.Timeout | undefined;
    let opening: Promise<void> | undefined;
    const failed = (error: unknown): void => {
      if (context.signal.aborted) return context.log.warn(messageOf(error));
      context.report(messageOf(error));
      timer = setTimeout(() => void (opening = begin().catch(failed)), BEGIN_AGAIN);
    };
    const begin = async (): Promise<void> => {
      writer = await RecordingWriter.open(record!, options);
      writer.closed.catch(failed);
      context.report(undefined);
    };
    await begin();
    const unwatch = context.connection.watchCemi((message) => void writer?.write(message));
    return {
      async close() {
        clearTimeout(timer);
        unwatch();
        await opening;
        await writer?.close().catch(() => {});
      },
    };
  };
}
