// SIGHUP comes when the terminal or the SSH connection closes.
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Resolves at the first signal to end, or when stdout closes, so that a command can clean up. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    // A second Ctrl-C or SIGTERM finds no listener and ends the process at once. A second SIGHUP must not:
    // a closing terminal and its shell each send one.
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      process.stdout.off('error', stop);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, stop);
    process.stdout.on('error', stop);
  });
}

/** The same as a signal. */
export function interruption(): AbortSignal {
  const stop = new AbortController();
  void interrupted().then(() => stop.abort());
  return stop.signal;
}

/** Milliseconds from a signal to the end of the process, whatever still waits. */
const LONGEST_STOP = 4500;
/** Milliseconds for the last steps of a command that has closed its service. */
const LAST_STEPS = 500;

/**
 * Ends the process, if it has not ended by itself: a reader that has stopped reading would keep it alive, and so would
 * a script's timer. With `written`, that is as soon as all output has left.
 */
export function endSoon(when: 'written' | 'at the latest'): void {
  const written = (): boolean => process.stdout.writableLength + process.stderr.writableLength === 0;
  if (when === 'written') setInterval(() => written() && process.exit(), LAST_STEPS).unref();
  else setTimeout(() => process.exit(), LONGEST_STOP).unref();
}

/** Aborts at the first signal to end. The process is gone within five seconds of that. */
export function stopSignal(): AbortSignal {
  // A write to a terminal that is stopped, as by Ctrl-S, would otherwise block the whole process.
  for (const stream of [process.stdout, process.stderr]) {
    const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
    if (stream.isTTY && process.platform !== 'win32') handle?.setBlocking?.(false);
  }
  const signal = interruption();
  signal.addEventListener('abort', () => endSoon('at the latest'));
  return signal;
}
