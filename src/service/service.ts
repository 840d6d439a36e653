import type { Building } from '../building';
import { messageOf } from '../common/errors';
import { createLogger, type Logger } from '../common/log';
import { wait } from '../common/wait';
import { Connection, portOf } from '../connection';
import { DataFolder } from './data/folder';
import { lockFolder } from './data/lock';
import { KeptState } from './data/state';
import { healthOf, type Health } from './health';
import { LiveBuilding } from './live-building';
import type { Part, PartContext } from './part';
import { Problems } from './problems';
import { isMistake, type Runner } from './runner';
import { checkSettings, type ServiceSettings } from './settings';
import { setUp, type Setup, type Variant } from './setup';

/** Milliseconds that a stop gives the parts. */
const PARTS_TIME = 3000;

interface Kept {
  readonly data?: DataFolder;
  readonly state?: KeptState | undefined;
  readonly unlock?: () => void;
}

/** A folder that fails is a problem to name. The building runs without it, but not beside another service. */
async function openData(path: string | undefined, log: Logger, problems: Problems): Promise<Kept> {
  if (path === undefined) return {};
  const data = new DataFolder(
    path,
    (line) => log.warn(line),
    (file, problem) => problems.report(`data/${file}`, problem),
  );
  const failed = (error: unknown): undefined => {
    problems.report('data/state', messageOf(error));
  };
  await data.make().catch(failed);
  return { data, unlock: await lockFolder(data.path), state: await KeptState.open(data).catch(failed) };
}

/** One link, one building, and the parts that share them. `startService` makes one. */
export class Service {
  /** It stays the same while the service runs, and closes with it. */
  readonly connection: Connection;
  readonly #settings: ServiceSettings;
  readonly #log: Logger;
  readonly #live: LiveBuilding;
  readonly #kept: Kept;
  readonly #runners: readonly Runner[];
  readonly #problems: Problems;
  readonly #stopping = new AbortController();
  #closed: Promise<void> | undefined;

  /** @internal */
  static async start(given: ServiceSettings, variant: Variant = {}): Promise<Service> {
    const settings = checkSettings(given);
    const log = createLogger('info', settings.logger);
    const problems = new Problems(log);
    const setup = await setUp(settings, variant, log);
    const kept = await openData(settings.data, log, problems);
    let service: Service | undefined;
    try {
      service = new Service(setup, variant, log, problems, kept);
      await service.#start(variant);
      return service;
    } catch (error) {
      await service?.close();
      kept.unlock?.();
      throw error;
    }
  }

  private constructor(setup: Setup, variant: Variant, log: Logger, problems: Problems, kept: Kept) {
    const { settings, spec, loaded, runners } = setup;
    this.connection = new Connection({ ...spec, manualConnect: true });
    this.#log = log;
    this.#problems = problems;
    this.#settings = settings;
    this.#runners = runners;
    this.#kept = kept;
    this.#live = new LiveBuilding(loaded, {
      connection: this.connection,
      log,
      options: { readOnly: settings.readOnly, ...variant.control },
      state: kept.state,
      report: (problem) => problems.report('building', problem),
      move: () => Promise.all(runners.map((runner) => runner.move())),
    });
  }

  /** The live devices. After the building file was loaded again, it is another object. */
  get building(): Building {
    return this.#live.control.building;
  }

  /** Where the parts that run are reached, by their settings: `web`, `metrics` and `listen`. */
  get urls(): Readonly<Record<string, string | undefined>> {
    return Object.fromEntries([...this.#parts].flatMap(([name, { url }]) => (url ? [[name, url]] : [])));
  }

  /** What `/health` answers. */
  get health(): Health {
    const mqtt = this.#runners.find(({ entry }) => entry.name === 'mqtt');
    return healthOf(this.connection, mqtt && (mqtt.part?.online ?? false), this.#problems.all);
  }

  /** Loads the building file now, if it has changed. Rejects if it is faulty, and the old building runs on. */
  reload(): Promise<void> {
    return this.#live.reload();
  }

  /** Stops the parts, writes the kept state and frees the tunnel. Closing twice is harmless. */
  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #parts(): Map<string, Part> {
    return new Map(this.#runners.flatMap(({ entry, part }) => (part ? [[entry.name, part]] : [])));
  }

  async #start({ fatal = isMistake, begin }: Variant): Promise<void> {
    const connect = (): void => portOf(this.connection).connect();
    await begin?.(this.connection, connect);
    // The parts come first, so that they miss no telegram.
    const starts = this.#runners.map((runner) => {
      const { name, slow } = runner.entry;
      const started = runner.start(this.#contextOf(name), slow ? () => false : fatal);
      return slow ? undefined : started;
    });
    await Promise.all(starts.filter((start) => start !== undefined));
    const { building } = this.#settings;
    if (typeof building === 'string') this.#live.follow(building);
    connect();
  }

  #contextOf(name: string): PartContext {
    const { record } = this.#settings;
    const [live, parts] = [this.#live, (): Map<string, Part> => this.#parts];
    return {
      connection: this.connection,
      get control() {
        return live.control;
      },
      get parts() {
        return parts();
      },
      data: this.#kept.data,
      log: this.#log,
      signal: this.#stopping.signal,
      health: () => this.health,
      report: (problem) => this.#problems.report(name, problem),
      reload: () => this.reload(),
      recordings: async () =>
        record === undefined ? [] : (await import('../recording/rotation')).filesOf(record),
    };
  }

  async #close(): Promise<void> {
    this.#stopping.abort();
    this.#live.stopFollowing();
    const stopped = Promise.all(this.#runners.map((runner) => runner.close()));
    await wait<unknown>({ timeout: PARTS_TIME }, ({ resolve }) => void stopped.then(resolve));
    const detached = this.#live.control.close();
    // After the devices have stopped, and without waiting for a gateway that is gone.
    this.#kept.state?.writeSoon();
    await Promise.all([this.#kept.data?.close(), detached, this.connection.close()]);
    this.#kept.unlock?.();
  }
}

/**
 * Runs a building: any mix of page, MQTT, shared tunnel, metrics, recording and scripts, on one link. It waits for no
 * gateway, broker or network, and rejects only for a wrong setting, a faulty project, keyring or building file, or a
 * data folder that another service runs on.
 */
export function startService(settings: ServiceSettings = {}): Promise<Service> {
  return Service.start(settings);
}
