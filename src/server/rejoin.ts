import { sleep } from '../common/wait';
import type { OpenTransport, Transport, TransportListener } from '../link/contracts';

/** Between attempts, in milliseconds. */
const RETRY = 2000;

/**
 * Opens a transport, and opens it anew whenever it fails, as when a cable was pulled. The listener hears of each
 * failure, and what is sent meanwhile is lost. Only the first attempt can reject.
 */
export async function keepOpen(open: OpenTransport, listener: TransportListener): Promise<Transport> {
  const closing = new AbortController();
  const { signal } = closing;
  let reopening: Promise<void> | undefined;

  async function reopen(): Promise<void> {
    await current.close();
    while (!signal.aborted) {
      try {
        await sleep(RETRY, { signal });
        current = await open(watcher, signal);
        break;
      } catch {
        // The interface is still away, or we are closing.
      }
    }
    reopening = undefined;
  }

  const watcher: TransportListener = {
    ...listener,
    failed(error) {
      if (reopening || signal.aborted) return;
      reopening = reopen();
      listener.failed(error);
    },
  };
  let current = await open(watcher, signal);
  return {
    ...current,
    send: (frame, to, sent) => current.send(frame, to, sent),
    async close() {
      closing.abort();
      await reopening;
      await current.close();
    },
  };
}
