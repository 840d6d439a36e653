import { check, OBJECT, oneOf, rule } from '../../common/options';
import { PURPOSES, purposesOf, type Purpose } from '../../devices/purpose';
import type { AddressUses } from './addresses';
import type { Member } from './members';
import type { CommandOutcome } from './outcome';

/** The same changes for several devices. */
export interface GroupChanges {
  /** Commands by their names. Each device reads the values as `changesOf` does. */
  readonly changes: Readonly<Record<string, unknown>>;
  /** Only devices with one of these purposes. By default all, except a switch or a cover that has none. */
  readonly purposes?: readonly Purpose[] | undefined;
}

const BLINDS = ['blind', 'shutter'] as const;

export const GROUP_ACTIONS = {
  lightsOn: { purposes: ['light'], changes: { on: true } },
  lightsOff: { purposes: ['light'], changes: { on: false } },
  blindsUp: { purposes: BLINDS, changes: { open: true } },
  blindsDown: { purposes: BLINDS, changes: { close: true } },
} as const satisfies Record<string, GroupChanges>;

export type GroupAction = keyof typeof GROUP_ACTIONS | GroupChanges;

/** A device that a person may have expected to act, and that is sent nothing. */
export interface LeftOut {
  readonly id: string;
  /** `noPurpose`: it has the command, but nobody has said what it is for. */
  readonly reason: 'guarded' | 'doubtful' | 'noCommand' | 'noPurpose';
}

/** Whom an action on a group concerns. */
export interface Group {
  readonly changes: GroupChanges['changes'];
  readonly members: readonly Member[];
  readonly leftOut: readonly LeftOut[];
}

export interface GroupOutcome {
  /** One for each device that was commanded, in the order of the plan. */
  readonly outcomes: readonly (CommandOutcome & { readonly id: string })[];
  readonly leftOut: readonly LeftOut[];
}

const NAME = oneOf(...(Object.keys(GROUP_ACTIONS) as (keyof typeof GROUP_ACTIONS)[]));
const CHANGES = rule<GroupChanges['changes']>(
  'an object with at least one command',
  (value) => OBJECT.read(value) !== undefined && Object.keys(value as object).length > 0,
);
const PURPOSE_LIST = rule<readonly Purpose[]>(
  `a list of ${PURPOSES.join(', ')}`,
  (value) => Array.isArray(value) && value.every((each) => PURPOSES.includes(each as Purpose)),
);

function checkAction(action: unknown): GroupChanges {
  if (typeof action !== 'object') return GROUP_ACTIONS[check.argument('the action', action, NAME)];
  const { changes, purposes } = check.options(action, { changes: CHANGES, purposes: PURPOSE_LIST });
  return { changes: check.argument('the changes', changes, CHANGES), purposes };
}

/** Sorts devices for an action. */
export function groupOf(candidates: readonly Member[], action: GroupAction, addresses: AddressUses): Group {
  const { changes, purposes } = checkAction(action);
  const names = Object.keys(changes);
  const members: Member[] = [];
  const leftOut: LeftOut[] = [];
  for (const member of candidates) {
    const { device, description, purpose, guarded } = member;
    const commands = description.commands.filter(({ name }) => names.includes(name));
    const able = commands.length === names.length;
    // A switch or a cover without a purpose may be a garage door.
    const meant = purpose
      ? !purposes || purposes.includes(purpose)
      : !purposes && !purposesOf(description.kind).includes('garage');
    const leave = (reason: LeftOut['reason']): unknown => leftOut.push({ id: device.id, reason });

    if (!able) {
      if (meant && description.commands.length > 0) leave('noCommand');
    } else if (guarded || (meant && addresses.reachGuarded(commands))) leave('guarded');
    else if (!meant) {
      if (purpose === undefined) leave('noPurpose');
    } else if (device.sure) members.push(member);
    else leave('doubtful');
  }
  return { changes, members, leftOut };
}
