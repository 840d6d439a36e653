/** Resolves at the first Ctrl-C or SIGTERM, or when stdout closes, so that a command can clean up. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    // A second signal finds no listener and ends the process at once.
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      process.stdout.off('error', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
    process.stdout.on('error', stop);
  });
}
