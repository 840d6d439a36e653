import type { Connection } from '../connection';
import type { WriteResult } from '../core/port';
import type { Call } from './call';
import { Device, type DeviceEvents } from './device';
import { ON_OFF, type Table } from './table';
import type { Addresses, DeviceOptions } from './types';

/** 1 locks. With `invert`, 1 unlocks. */
export interface LockOptions extends DeviceOptions, Omit<Addresses, 'dpt'> {}

export interface LockChanges {
  locked?: boolean;
}

export const LOCK: Table<LockOptions> = {
  kind: 'Lock',
  rows: () => ({
    locked: {
      wiring: { flow: 'both', types: ['1.001'], top: ['ga', 'status_ga', 'listen_ga', 'invert'] },
      value: ON_OFF,
      state: 'always',
      effect: 'absolute',
    },
  }),
  single: 'locked',
};

/** A door lock. Its state is whether it is locked. */
export class Lock extends Device<boolean | null, DeviceEvents<boolean | null>, LockChanges> {
  /**
   * A door lock. Its state is whether it is locked.
   *
   * @example
   * ```ts
   * const frontDoor = new Devices.Lock({ ga: '4/0/2', status_ga: '4/1/2' }, connection);
   * await frontDoor.lock();
   * ```
   */
  constructor(options: LockOptions, conn?: Connection) {
    super(LOCK, options);
    this.start(conn);
  }

  /** Locks it. */
  lock(): Promise<WriteResult> {
    return this.set({ locked: true });
  }

  /** Unlocks it. */
  unlock(): Promise<WriteResult> {
    return this.set({ locked: false });
  }

  /** @internal */
  protected override perform({ locked }: LockChanges, call: Call): Promise<WriteResult> {
    // Never merged: "unlock, lock" must let somebody in.
    return this.prepare('locked', locked, { latest: false })(call.limits);
  }
}
