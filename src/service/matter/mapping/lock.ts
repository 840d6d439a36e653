import { commandOf, partOf, refuse, type Cluster, type Mapping, type Subject, type Values } from './mapping';

const [NOT_FULLY_LOCKED, LOCKED, UNLOCKED] = [0, 1, 2];
const OTHER_TYPE = 2;

/** A guess must not say that the house is shut, so only a contact or a reported position does. */
function doorStateOf({ status, closed, position, estimated }: Values): number | null {
  if (status === 'closing' || status === 'stopped') return NOT_FULLY_LOCKED;
  if (status === 'closed') return closed ? LOCKED : null;
  if (position === 100) return estimated ? null : LOCKED;
  return (status ?? position ?? null) === null ? null : UNLOCKED;
}

const lockStateOf = ({ locked }: Values): number | null =>
  locked === null ? null : locked ? LOCKED : UNLOCKED;

/**
 * A lock; or a door or gate, for which "locked" is closed. As a cover it would open with "open all blinds", while
 * the apps ask before they unlock.
 */
export function lock(subject: Subject): Mapping[] {
  const isLock = subject.member.description.kind === 'Lock';
  const door = (...names: string[]): Values => {
    const name = names.find((each) => commandOf(subject, each));
    return name ? { [name]: true } : refuse('nothing tells whether a pulse would close the door');
  };
  const assumed = partOf(subject, 'position')?.assumed;
  const DoorLock: Cluster = {
    fixed: {
      lockType: OTHER_TYPE,
      actuatorEnabled: true,
      operatingMode: 0,
      // A bit that is set means that the mode is not supported.
      supportedOperatingModes: { vacation: true, privacy: true, passage: true, alwaysSet: 2047 },
    },
    state: (values) => ({ lockState: isLock ? lockStateOf(values) : doorStateOf(values) }),
    commands: {
      lockDoor: () => (isLock ? { locked: true } : door('close')),
      unlockDoor: () => (isLock ? { locked: false } : door('open', 'trigger')),
    },
  };
  const shows = (isLock ? ['locked'] : ['status', 'position']).find((name) => partOf(subject, name));
  return [{ type: 'DoorLock', clusters: { DoorLock }, shows: assumed ? undefined : shows }];
}
