import type { Building } from '../building';
import type { ControlOptions } from '../building/control';
import { reachesBus } from '../building/control/reachable';
import { invalidOption } from '../common/errors';
import { createLogger, type Logger } from '../common/log';
import { placed } from '../common/options';
import { printable, withoutSecrets } from '../common/text';
import { wait } from '../common/wait';
import { Connection, portOf } from '../connection';
import type { ConnectionSpec } from '../connection/options';
import { DataFolder } from './data/folder';
import { bookOf, planOf } from './file-settings';
import { peerOf, specOf } from './link-settings';
import { LiveBuilding, readBuilding, type LoadedPlan } from './live-building';
import type { Health, Part, PartContext, PartEntry } from './part';
import { PARTS } from './parts';
import { isMistake, Runner } from './runner';
import { checkSettings, type ServiceSettings } from './settings';

/** Milliseconds that a stop gives the parts, and then the telegrams that still wait. */
const PARTS_TIME = 3000;
const DRAIN_TIME = 500;

/** How a command that is the service with one part on differs from `startService`. */
export interface Variant {
  /** Further options of the connection. */
  readonly spec?: ConnectionSpec;
  readonly control?: ControlOptions;
  /** In place of the table. */
  readonly parts?: readonly PartEntry[];
  /** Whether a part's failure at the start ends it all. By default only a wrong setting does. */
  readonly fatal?: (error: unknown) => boolean;
  /** Is called once the parts have started, before the link is opened. */
  readonly beforeLink?: (service: Service) => void;
}

interface Ingredients {
  readonly settings: ServiceSettings;
  readonly spec: ConnectionSpec;
  readonly loaded: LoadedPlan;
  readonly runners: readonly Runner[];
}

const isOn = (setting: unknown): boolean => setting !== undefined && setting !== false;

/** Checks all settings and reads all files. Nothing is opened yet. */
async function gather(given: ServiceSettings, variant: Variant): Promise<Ingredients> {
  const { parts = PARTS, fatal = isMistake } = variant;
  const checked = checkSettings(given);
  const idle =
    !variant.parts && checked.web === undefined && !parts.some(({ setting }) => isOn(checked[setting]));
  const settings = idle ? { ...checked, web: true } : checked;
  const runners = parts
    .filter(({ setting }) => isOn(settings[setting]))
    .map((part) => new Runner(part, settings));
  for (const runner of runners)
    await runner.prepare().catch((error: unknown) => {
      if (fatal(error)) throw error;
    });
  if (!peerOf(settings)) throw invalidOption('name a gateway or a serial module');
  const spec = await specOf(settings);
  const addressBook = await bookOf(settings);
  const { building } = settings;
  const loaded =
    typeof building === 'string'
      ? await readBuilding(building).catch((error: unknown) => Promise.reject(placed(error, ['building'])))
      : { plan: await planOf(settings, addressBook) };
  return { settings, spec: { ...spec, addressBook }, loaded, runners };
}

/** One link, one building, and the parts that share them. `startService` makes one. */
export class Service {
  /** It stays the same while the service runs, and closes with it. */
  readonly connection: Connection;
  readonly #settings: ServiceSettings;
  readonly #log: Logger;
  readonly #live: LiveBuilding;
  readonly #data: DataFolder | undefined;
  readonly #runners: readonly Runner[];
  readonly #problems = new Map<string, string>();
  readonly #stopping = new AbortController();
  #closed: Promise<void> | undefined;

  /** @internal */
  static async start(settings: ServiceSettings, variant: Variant = {}): Promise<Service> {
    const service = new Service(await gather(settings, variant), variant);
    try {
      await service.#start(variant);
      return service;
    } catch (error) {
      await service.close();
      throw error;
    }
  }

  private constructor({ settings, spec, loaded, runners }: Ingredients, variant: Variant) {
    const { logger, readOnly, data } = settings;
    const connection = (this.connection = new Connection({
      ...spec,
      logger,
      localEcho: true,
      drainTimeout: DRAIN_TIME,
      ...variant.spec,
      manualConnect: true,
    }));
    const log = (this.#log = createLogger('info', logger));
    this.#settings = settings;
    this.#runners = runners;
    this.#data =
      data === undefined
        ? undefined
        : new DataFolder(data, log.warn.bind(log), (file, problem) => this.#report(`data/${file}`, problem));
    this.#live = new LiveBuilding(loaded, {
      connection,
      log,
      options: { readOnly, ...variant.control },
      report: (problem) => this.#report('building', problem),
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
    const port = portOf(this.connection);
    const mqtt = this.#runners.find(({ entry }) => entry.name === 'mqtt');
    const checks = {
      link: port.linkState === 'up',
      bus: reachesBus(port),
      ...(mqtt && { broker: mqtt.part?.online ?? false }),
    };
    const healthy = Object.values(checks).every(Boolean) && this.#problems.size === 0;
    return {
      healthy,
      ...checks,
      ...(this.#problems.size > 0 && { problems: Object.fromEntries(this.#problems) }),
    };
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

  async #start({ fatal = isMistake, beforeLink }: Variant): Promise<void> {
    // The parts come first, so that they miss no telegram.
    const starts = this.#runners.map((runner) => {
      const { name, slow } = runner.entry;
      const started = runner.start(this.#contextOf(name), slow ? () => false : fatal);
      return slow ? undefined : started;
    });
    await Promise.all(starts.filter((start) => start !== undefined));
    const { building } = this.#settings;
    if (typeof building === 'string') this.#live.follow(building);
    beforeLink?.(this);
    this.connection.Connect();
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
      data: this.#data,
      log: this.#log,
      signal: this.#stopping.signal,
      health: () => this.health,
      report: (problem) => this.#report(name, problem),
      reload: () => this.reload(),
      recordings: async () =>
        record === undefined ? [] : (await import('../recording/rotation')).filesOf(record),
    };
  }

  #report(name: string, given: string | undefined): void {
    const problem = given && printable(withoutSecrets(given));
    if (problem === this.#problems.get(name)) return;
    if (problem === undefined) {
      this.#problems.delete(name);
      return this.#log.info(`${name} works again.`);
    }
    this.#problems.set(name, problem);
    this.#log.warn(`${name}: ${problem}`);
  }

  async #close(): Promise<void> {
    this.#stopping.abort();
    this.#live.stopFollowing();
    const stopped = Promise.all(this.#runners.map((runner) => runner.close()));
    await wait<unknown>({ timeout: PARTS_TIME }, ({ resolve }) => void stopped.then(resolve));
    await Promise.all([this.#data?.flush(), this.#live.control.close(), this.connection.close()]);
  }
}

/**
 * Runs a building: any mix of page, MQTT, shared tunnel, metrics, recording and scripts, on one link. It waits for no
 * gateway, broker or network, and rejects only for a wrong setting or a faulty project, keyring or building file.
 */
export function startService(settings: ServiceSettings = {}): Promise<Service> {
  return Service.start(settings);
}
