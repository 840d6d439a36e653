/** The time limits of a frame or a command, in milliseconds. */
export interface TimeLimits {
  /** It must leave within this time. */
  readonly deadline?: number | undefined;
  /** It waits so long while no frame gets through. */
  readonly maxStall?: number | undefined;
}

/** When something that has waited `since` then expires, unless the queue moves again. It last did at `movedAt`. */
export function dueAt(
  { deadline = Infinity, maxStall = Infinity }: TimeLimits,
  since: number,
  movedAt: number,
): number {
  return Math.min(since + deadline, Math.max(since, movedAt) + maxStall);
}

/** Names the limit that has run out. */
export function whyExpired(limits: TimeLimits, since: number, movedAt: number): string {
  const { deadline = Infinity, maxStall } = limits;
  return dueAt(limits, since, movedAt) < since + deadline
    ? `nothing could leave for ${maxStall} ms`
    : `it could not leave within ${deadline} ms`;
}
