import { useEffect, useState } from 'preact/hooks';
import { get, reasonOf, Refused } from './client.js';
import { sentence } from './format.js';

const POLL_INTERVAL = 1000;

/** Runs `work` now, and again a second after each end while the page is in sight. It starts anew when `keys` change. */
export function usePolling(work: (isCurrent: () => boolean) => Promise<unknown>, keys: unknown[]): void {
  useEffect(() => {
    let current = true;
    void (async () => {
      while (current) {
        // The banner says when the server is lost.
        if (!document.hidden) await work(() => current).catch(() => {});
        await new Promise((later) => setTimeout(later, POLL_INTERVAL));
      }
    })();
    return () => (current = false);
  }, keys);
}

interface Polled<Reply> {
  /** The latest answer. There is none while the server refuses the route. */
  readonly reply: Reply | undefined;
  /** Why the last action failed, or else why the route is refused. */
  readonly error: string | undefined;
  /** Runs an action, and asks the route again. */
  readonly run: (action: () => Promise<unknown>) => void;
}

/** For a view that shows one route, and acts on it. */
export function usePolled<Reply>(path: string): Polled<Reply> {
  const [{ reply, refusal }, setAnswer] = useState<{ reply?: Reply; refusal?: string }>({});
  const [failure, setFailure] = useState<string>();
  const [actions, setActions] = useState(0);
  usePolling(
    async (isCurrent) => {
      const answer = await get<Reply>(path).then(
        (given) => ({ reply: given }),
        (error: unknown) => error instanceof Refused && { refusal: sentence(error.message) },
      );
      if (answer && isCurrent()) setAnswer(answer);
    },
    [actions],
  );
  const run = (action: () => Promise<unknown>): void => {
    setFailure(undefined);
    void action().then(
      () => setActions((before) => before + 1),
      (error: unknown) => setFailure(sentence(reasonOf(error))),
    );
  };
  return { reply, error: failure ?? refusal, run };
}
