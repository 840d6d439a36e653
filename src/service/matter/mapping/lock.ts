import { commandOf, partOf, refuse, type Cluster, type Mapping, type Subject, type Values } from './mapping';

const [NOT_FULLY_LOCKED, LOCKED, UNLOCKED] = [0, 1, 2];
const OTHER_TYPE = 2;

function lockStateOf({ locked, status, position }: Values, isLock: boolean): number | null {
  if (isLock) return locked === null ? null : locked ? LOCKED : UNLOCKED;
  if (status === 'closing' || status === 'stopped') return NOT_FULLY_LOCKED;
  if (status) return status === 'closed' ? LOCKED : UNLOCKED;
  return typeof position === 'number' ? (position >= 100 ? LOCKED : UNLOCKED) : null;
}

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
    // A guess must not say that the house is shut.
    state: (values) => ({ lockState: assumed ? null : lockStateOf(values, isLock) }),
    commands: {
      lockDoor: () => (isLock ? { locked: true } : door('close')),
      unlockDoor: () => (isLock ? { locked: false } : door('open', 'trigger')),
    },
  };
  const shows = (isLock ? ['locked'] : ['status', 'position']).find((name) => partOf(subject, name));
  return [{ type: 'DoorLock', clusters: { DoorLock }, shows: assumed ? undefined : shows }];
}
