// A device's `why` says what it rests on, and after a "but" what is in doubt. The page reads it too.

/** A device is sure if nothing is in doubt. */
export const explained = (reasons: string, doubts: readonly string[]): { sure: boolean; why: string } => ({
  sure: doubts.length === 0,
  why: doubts.length === 0 ? reasons : `${reasons}; but ${doubts.join(', and ')}`,
});

/** The doubts of a `why`. One that a person has written may name none. */
export const doubtsIn = (why: string): string | undefined => /.*; but (.*)/s.exec(why)?.[1];
