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
