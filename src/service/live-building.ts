import { unwatchFile, watchFile } from 'node:fs';
import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import type { BuildingSource } from '../building';
import type { Blame } from '../building/check';
import { Control, USUAL_WAIT, type ControlOptions } from '../building/control';
import { messageOf } from '../common/errors';
import type { Logger } from '../common/log';
import { plural, show } from '../common/text';
import { Turns } from '../common/turns';
import { sleep, wait } from '../common/wait';
import type { Connection } from '../connection';
import { LONGEST_RUN } from '../devices/cover/drive';
import type { KeptState } from './data/state';

/** Milliseconds between looks at the building file. Asking works on every file system, and through a rename. */
const LOOK_INTERVAL = 1000;
/** Milliseconds between the looks of a reload at the covers that it waits for. */
const RUN_INTERVAL = 200;

/** A plan, and how to name the line of a fault in it. */
export interface LoadedPlan {
  readonly plan: BuildingSource | undefined;
  readonly blame?: Blame;
  /** When its file was last changed before it was read. */
  readonly changedAt?: number | undefined;
}

const changedAtOf = async (file: string): Promise<number | undefined> =>
  (await stat(file).catch(() => undefined))?.ctimeMs;

export async function readBuilding(file: string): Promise<LoadedPlan> {
  const changedAt = await changedAtOf(file);
  const { plan, blame } = await (await import('../building/file/read')).readBuildingFile(file);
  return { plan, blame, changedAt };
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
  readonly #firstChangedAt: number | undefined;
  #plan: BuildingSource | undefined;
  #file: string | undefined;
  readonly #turns = new Turns();
  readonly #changed = (): void => void this.reload().catch(() => {});

  /** Throws if the plan is wrong. */
  constructor(loaded: LoadedPlan, host: Host) {
    this.#host = host;
    this.#plan = loaded.plan;
    this.#firstChangedAt = loaded.changedAt;
    this.control = new Control(host.connection, { ...host.options, ...loaded, saved: host.state?.saved });
    host.state?.follow(this.control);
  }

  /** Loads the file again whenever it changes. */
  follow(file: string): void {
    this.#file = file;
    watchFile(file, { interval: LOOK_INTERVAL, persistent: false }, this.#changed);
    // The start takes seconds, and the file may have been saved meanwhile.
    void changedAtOf(file).then((at) => at === this.#firstChangedAt || this.#changed());
  }

  /** Calls take turns. */
  reload(): Promise<void> {
    const loaded = this.#turns.run(() => this.#load());
    loaded.catch((error: unknown) =>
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
    await this.#untilQuiet();
    if (this.#file === undefined) return;
    this.control = new Control(host.connection, { ...host.options, ...loaded, saved: old.save(true) });
    this.#plan = loaded.plan;
    host.state?.follow(this.control);
    host.report(undefined);
    // In one turn, so that no telegram is heard by both buildings, or by neither.
    await Promise.all([host.move(), old.close()]);
    host.log.info(`Loaded ${file} again: ${plural(this.control.members.length, 'device')}.`);
  }

  /** Waits for what a new building cannot take over: commands that have not left, and runs that are followed by time. */
  async #untilQuiet(): Promise<void> {
    const { clients, building } = this.control;
    const end = performance.now() + LONGEST_RUN;
    for (let first = true; this.#file !== undefined; first = false) {
      const settled = Promise.all([...clients].map((client) => client.settled()));
      await wait<unknown>({ timeout: USUAL_WAIT, unref: true }, ({ resolve }) => void settled.then(resolve));
      const cover = building.devices.find(({ midway }) => midway);
      if (!cover || performance.now() > end) return;
      if (first) this.#host.log.info(`The changed building is loaded once ${show(cover.name)} stands still.`);
      await sleep(RUN_INTERVAL, { unref: true });
    }
  }
}
