import { format } from 'node:util';
import { printable } from './text';

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug', 'trace'] as const;
export type LogLevel = 'error' | 'warn' | 'info' | 'debug' | 'trace';

/** What the library needs of a logger. `console` and pino fit. */
export interface Logger {
  /** Something failed that the library cannot mend, such as a listener that threw. */
  error(message: string, ...args: unknown[]): void;
  /** A command or a link failed. */
  warn(message: string, ...args: unknown[]): void;
  /** A change worth knowing of. */
  info(message: string, ...args: unknown[]): void;
  /** Detail for finding a fault. */
  debug(message: string, ...args: unknown[]): void;
  /** The finest detail. */
  trace(message: string, ...args: unknown[]): void;
}

export interface LogOptions {
  loglevel?: LogLevel;
  debug?: boolean;
}

type Sink = (level: LogLevel, message: string, args: unknown[]) => void;

function toStderr(level: LogLevel, message: string, args: unknown[]): void {
  process.stderr.write(`[${level}] ${new Date().toISOString()} ${printable(format(message, ...args))}\n`);
}

/** A logger that passes on `level` and what is more severe, to `target` or else to stderr. */
export function createLogger(level: LogLevel | 'silent', target?: Logger): Logger {
  const sink: Sink = target ? (name, message, args) => target[name](message, ...args) : toStderr;
  const method = (name: LogLevel): Logger['info'] => {
    if (level === 'silent' || LOG_LEVELS.indexOf(name) > LOG_LEVELS.indexOf(level)) return () => {};
    return (message, ...args) => {
      try {
        sink(name, message, args);
      } catch {
        // A broken logger must not break the link, and there is nowhere left to report it.
      }
    };
  };
  return {
    error: method('error'),
    warn: method('warn'),
    info: method('info'),
    debug: method('debug'),
    trace: method('trace'),
  };
}

let shared: Logger | undefined;
/** The shared logger has its level from one connection's options, so other connections must not use it. */
let sharedIsTaken = false;

/** The shared logger of `knx`: the first call fixes its level. */
export const Log = {
  /** Gives the shared logger. */
  get(options: LogOptions = {}): Logger {
    const level = LOG_LEVELS.find((name) => name === options.loglevel) ?? 'info';
    return (shared ??= createLogger(options.debug ? 'debug' : level));
  },
};

/** The logger of a connection. One that asks for nothing gets the shared logger, unless another set its level. */
export function connectionLogger(level: LogLevel | 'silent' | undefined, target: Logger | undefined): Logger {
  // As in `knx`, the first connection fixes the level of `Log.get()`.
  if (!shared) sharedIsTaken = level !== undefined && level !== 'info';
  const common = Log.get({ loglevel: level === 'silent' ? 'error' : level });
  return level || target || sharedIsTaken ? createLogger(level ?? 'info', target) : common;
}
