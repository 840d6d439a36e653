export type { AddressValue, ClientOptions, CommandOptions, ControlClient } from './client';
export { Control, type ControlOptions } from './control';
export { LONGEST_WAIT, MOST_PENDING, USUAL_WAIT } from './limits';
export type { Member } from './members';
export { failureOf, type CommandOutcome, type Failure, type ReadOutcome } from './outcome';
export type { Sweep } from './sweep';
export type { Watcher } from './watch';
