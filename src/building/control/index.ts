export type { AddressValue, ClientOptions, CommandOptions, ControlClient } from './client';
export { Control, type ControlOptions } from './control';
export { GROUP_ACTIONS, type Group, type GroupAction, type GroupOutcome, type LeftOut } from './group';
export { LONGEST_WAIT, MOST_PENDING, USUAL_WAIT } from './limits';
export type { Member } from './members';
export { failureOf, type CommandOutcome, type Failure, type ReadOutcome } from './outcome';
export type { Sweep } from './sweep';
export { changesOf, typedValue } from './values';
export type { Watcher } from './watch';
