// The part that runs the user's own modules.
import { realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { format } from 'node:util';
import type { Building } from '../building';
import type { Control } from '../building/control';
import { logThrown } from '../common/emitter';
import { invalidOption, reasonOf } from '../common/errors';
import { LOG_LEVELS, type Logger } from '../common/log';
import { show } from '../common/text';
import { wait } from '../common/wait';
import type { Connection } from '../connection';
import { WarningLog } from '../connection/warning-log';
import type { PartContext, StartPart } from './part';
import type { ServiceSettings } from './settings';

/** What the default export of a script is called with: at the start, and each time that the building is loaded again. */
export interface ScriptContext {
  readonly building: Building;
  /** It may be down, and it outlasts the building: take your listeners off it when `signal` aborts. */
  readonly connection: Connection;
  /** Aborts when the service stops or the building is loaded again. */
  readonly signal: AbortSignal;
  /** The service's log, with the name of the script. Call it, or one of its levels. */
  readonly log: Logger & ((message: string, ...args: unknown[]) => void);
}

/** Milliseconds that the link waits for the scripts to load, so that they miss no telegram. */
const LOAD_TIME = 3000;
/** Milliseconds for which the health check names an error that a script has outlived. */
const STRAY_TIME = 600_000;

interface Script {
  readonly name: string;
  /** Its real path, once it was found. */
  path?: string;
  main?: (context: ScriptContext) => unknown;
}

const textOf = (error: unknown): string => (error instanceof Error ? error.message : show(error));

function logOf(name: string, target: Logger): ScriptContext['log'] {
  const methods = LOG_LEVELS.map((level) => [
    level,
    (...args: unknown[]) => target[level](`${name}: ${format(...args)}`),
  ]);
  const logger = Object.fromEntries(methods) as Logger;
  return Object.assign((message: string, ...args: unknown[]) => logger.info(message, ...args), logger);
}

async function load(script: Script, file: string): Promise<void> {
  try {
    script.path = realpathSync(file);
  } catch (error) {
    throw new Error(`cannot read ${file}: ${reasonOf(error)}`);
  }
  type Module = { default?: unknown } | undefined;
  // By this name, the build knows to leave the import as it is.
  const userUrl = pathToFileURL(script.path).href;
  const { default: exported } = (await import(userUrl)) as NonNullable<Module>;
  // A compiler that writes CommonJS puts the default export one level down.
  const main = typeof exported === 'function' ? exported : (exported as Module)?.default;
  if (typeof main !== 'function') throw new Error('its default export must be a function');
  script.main = main as Script['main'];
}

/** The scripts of one service. */
class Scripts {
  readonly #context: PartContext;
  readonly #scripts: ReadonlyMap<string, Script>;
  /** By the script, or `undefined` where that is not known. */
  readonly #problems = new Map<Script | undefined, { text: string; timer?: NodeJS.Timeout }>();
  /** A timer may throw many times a second. */
  readonly #warnings: WarningLog;
  #run = new AbortController();

  constructor(files: readonly string[], context: PartContext) {
    this.#context = context;
    this.#scripts = new Map(files.map((file) => [file, { name: basename(file) }]));
    this.#warnings = new WarningLog(context.log);
  }

  /** Ends the last run, and calls each script with a building. Resolves once all are called, not when they end. */
  async run({ building, connection }: Control): Promise<void> {
    this.stop();
    const { signal } = (this.#run = new AbortController());
    const start = async ([file, script]: [string, Script]): Promise<void> => {
      const failed = (error: unknown): void => {
        const expected =
          signal.aborted && (error === signal.reason || (error as Error)?.cause === signal.reason);
        if (!expected) this.#fail(script, error, signal.aborted);
      };
      try {
        if (!script.main) await load(script, file);
        if (signal.aborted) return;
        const log = logOf(script.name, this.#context.log);
        Promise.resolve(script.main!({ building, connection, signal, log })).catch(failed);
      } catch (error) {
        failed(error);
      }
    };
    const before = new Map(this.#problems);
    await Promise.all([...this.#scripts].map(start));
    for (const [script, problem] of before) if (this.#problems.get(script) === problem) this.#set(script);
  }

  stop(): void {
    this.#run.abort();
  }

  /** Takes what was thrown in a timer, or by a promise that nobody awaits. Only its stack tells whose it is. */
  readonly stray = (error: unknown): void => {
    const stack = error instanceof Error ? (error.stack ?? '') : '';
    const isIn = ({ path }: Script): boolean =>
      path !== undefined && (stack.includes(path) || stack.includes(pathToFileURL(path).href));
    this.#fail([...this.#scripts.values()].find(isIn), error, true);
  };

  #fail(script: Script | undefined, error: unknown, passing: boolean): void {
    const name = script?.name ?? 'a script or a package';
    // The stack of a fault in loading is all ours.
    if (!script || script.main) logThrown({ error: (line) => this.#warnings.warn(line) }, name)(error);
    const known = this.#problems.get(script);
    if (passing && known?.timer) return void known.timer.refresh();
    if (passing && known) return;
    const timer = passing ? setTimeout(() => this.#set(script), STRAY_TIME).unref() : undefined;
    this.#set(script, { text: `${name}: ${textOf(error)}`, timer });
  }

  #set(script: Script | undefined, problem?: { text: string; timer?: NodeJS.Timeout }): void {
    clearTimeout(this.#problems.get(script)?.timer);
    if (problem) this.#problems.set(script, problem);
    else this.#problems.delete(script);
    this.#context.report([...this.#problems.values()].map(({ text }) => text).join('; ') || undefined);
  }
}

/** Only a service that `ownsProcess` may catch what nobody else does. In a program, that is the program's affair. */
export function prepare({ scripts: files = [], readOnly }: ServiceSettings, ownsProcess = false): StartPart {
  if (readOnly && files.length > 0)
    throw invalidOption('a read-only service cannot run scripts, since they send to the bus');
  return async (context) => {
    const scripts = new Scripts(files, context);
    // They stay to the end, since a script's timers may outlive the service.
    if (ownsProcess) process.on('uncaughtException', scripts.stray).on('unhandledRejection', scripts.stray);
    const use = (control: Control): Promise<void> =>
      wait<void>({ timeout: LOAD_TIME }, ({ resolve }) => void scripts.run(control).then(resolve));
    await use(context.control);
    return { use, close: async () => scripts.stop() };
  };
}
