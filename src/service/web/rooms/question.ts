/** Whether a person must say yes to a command first. A stop never waits for that. The page imports this too. */
export const needsQuestion = (guarded: boolean | undefined, changes: object): boolean =>
  !!guarded && Object.keys(changes).some((name) => name !== 'stop');
