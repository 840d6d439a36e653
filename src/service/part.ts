// The contract between the service and its parts.
import type { Control } from '../building/control';
import type { Logger } from '../common/log';
import type { Connection } from '../connection';
import type { DataFolder } from './data/folder';
import type { Health } from './health';
import type { ServiceSettings } from './settings';

/** A metric of Prometheus. Its name gets our prefix, and it is a counter if it ends in `_total`. */
export interface Family {
  readonly name: string;
  readonly help: string;
  readonly samples: readonly (readonly [
    value: number,
    labels?: Readonly<Record<string, string | undefined>>,
  ])[];
}

/** A metric with one value. */
export const single = (name: string, help: string, value: number | boolean): Family => ({
  name,
  help,
  samples: [[Number(value)]],
});

/** What the service gives to each part. */
export interface PartContext {
  /** It stays the same for good, and may be down. */
  readonly connection: Connection;
  /** The building as it is now. A reload replaces it. */
  readonly control: Control;
  /** Unset without the setting `data`. */
  readonly data: DataFolder | undefined;
  /** `info` is for the person who started the service, such as a URL. */
  readonly log: Logger;
  /** Aborts when the service begins to stop. */
  readonly signal: AbortSignal;
  /** The parts that run now, by name. */
  readonly parts: ReadonlyMap<string, Part>;
  health(): Health;
  /** Says what is wrong with this part, or with `undefined` that it works again. A new problem is logged. */
  report(problem: string | undefined): void;
  /** Loads the building file now, if it has changed. Rejects if it is faulty, and the old building runs on. */
  reload(): Promise<void>;
  /** The files of the setting `record`, oldest first. The last one still grows. */
  recordings(): Promise<string[]>;
}

/** A part that runs. */
export interface Part {
  /** Where people or programs reach it. */
  readonly url?: string | undefined;
  /** Moves over to a building that was loaded anew, before it awaits anything: the old one is closed in the same turn. */
  use?(control: Control): unknown;
  /** For the health check: whether the bridge is online. */
  readonly online?: boolean;
  /** What it adds to the metrics. */
  families?(): Family[];
  /** Plain data for the owner's page. */
  details?(): unknown;
  /** The service waits three seconds for it. */
  close(): Promise<unknown>;
}

/** If it rejects, it must leave nothing open. The service names the problem, and tries again. */
export type StartPart = (context: PartContext) => Promise<Part>;

export interface PartModule {
  /** Checks the settings, and opens nothing. An `INVALID_OPTION` keeps the whole service from starting. */
  prepare(this: void, settings: ServiceSettings): StartPart | Promise<StartPart>;
}

/** A row of the table of parts. */
export interface PartEntry {
  readonly name: string;
  /** It is on if this setting is given, and is not `false`. */
  readonly setting: keyof ServiceSettings;
  readonly load: () => PartModule | Promise<PartModule>;
  /** The link is opened, and `startService` resolves, without waiting for its start. */
  readonly slow?: boolean;
}
