import { unwatchFile, watchFile } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { BuildingSource } from '../building';
import type { Blame } from '../building/check';
import { Control, USUAL_WAIT, type ControlOptions } from '../building/control';
import { messageOf } from '../common/errors';
import type { Logger } from '../common/log';
import { plural } from '../common/text';
import { wait } from '../common/wait';
import type { Connection } from '../connection';
import { servesValues } from '../devices/kinds';
import type { KeptState } from './data/state';

/** Milliseconds between looks at the building file. Asking works on every file system, and through a rename. */
const LOOK_INTERVAL = 1000;

/** A plan, and how to name the line of a fault in it. */
export interface LoadedPlan {
  readonly plan: BuildingSource | undefined;
  readonly blame?: Blame;
}

export async function readBuilding(file: string): Promise<LoadedPlan> {
  const { plan, blame } = await (await import('../building/file/read')).readBuildingFile(file);
  return { plan, blame };
}

interface Host {
  readonly connection: Connection;
  readonly log: Logger;
  readonly options: ControlOptions;
  /** It keeps the values of the building, if there is a data folder. */
  readonly state: KeptState | undefined;
  report(problem: string | undefined): void;
  /** The parts move over to the new `control`. */
  move(): Promise<unknown>;
}

/** The building of the service, which follows its file. */
export class LiveBuilding {
  control: Control;
  readonly #host: Host;
  #plan: BuildingSource | undefined;
  #file: string | undefined;
  #loading: Promise<unknown> = Promise.resolve();
  readonly #changed = (): void => void this.reload().catch(() => {});

  /** Throws if the plan is wrong. */
  constructor(loaded: LoadedPlan, host: Host) {
    this.#host = host;
    this.#plan = loaded.plan;
    this.control = new Control(host.connection, { ...host.options, ...loaded, saved: host.state?.saved });
    host.state?.follow(this.control);
  }

  /** Loads the file again whenever it changes. */
  follow(file: string): void {
    this.#file = file;
    watchFile(file, { interval: LOOK_INTERVAL, persistent: false }, this.#changed);
  }

  /** Calls take turns. */
  reload(): Promise<void> {
    const loaded = this.#loading.then(() => this.#load());
    this.#loading = loaded.catch((error: unknown) =>
      this.#host.report(`${messageOf(error)}; the building runs on as it was`),
    );
    return loaded;
  }

  /** The building stays open. */
  stopFollowing(): void {
    if (this.#file !== undefined) unwatchFile(this.#file, this.#changed);
    this.#file = undefined;
  }

  async #load(): Promise<void> {
    const file = this.#file;
    const loaded = file === undefined ? undefined : await readBuilding(file);
    if (!loaded || this.#file === undefined) return;
    const host = this.#host;
    if (isDeepStrictEqual(loaded.plan, this.#plan)) return host.report(undefined);
    const old = this.control;
    // The front ends take back what still waits when they move, so it gets a moment to leave.
    const settled = Promise.all([...old.clients].map((client) => client.settled()));
    await wait<unknown>({ timeout: USUAL_WAIT, unref: true }, ({ resolve }) => void settled.then(resolve));
    if (this.#file === undefined) return;
    this.control = new Control(host.connection, { ...host.options, ...loaded, saved: old.save(true) });
    // Two devices must not answer for one address while the parts move.
    for (const device of old.building.devices) if (servesValues(device.kind)) device.dispose();
    this.#plan = loaded.plan;
    host.state?.follow(this.control);
    host.report(undefined);
    await host.move();
    await old.close();
    host.log.info(`Loaded ${file} again: ${plural(this.control.members.length, 'device')}.`);
  }
}
