const watchers = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `aborted` when the signal aborts, and returns how to stop waiting. Thousands of requests may share
 * one signal, so they share one listener: Node warns at ten, and removes each in linear time.
 */
export function onAbort(signal: AbortSignal, aborted: () => void): () => void {
  let waiting = watchers.get(signal);
  if (!waiting) {
    const all = (waiting = new Set());
    watchers.set(signal, all);
    // Newest first, so that withdrawing one request cannot let the next one leave.
    signal.addEventListener('abort', () => [...all].reverse().forEach((call) => call()), { once: true });
  }
  waiting.add(aborted);
  return () => void waiting.delete(aborted);
}
