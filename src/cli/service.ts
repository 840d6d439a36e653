// What `serve` shares with the commands that are the service with one part on.
import { format } from 'node:util';
import { CodedError } from '../common/errors';
import type { Logger } from '../common/log';
import { wait } from '../common/wait';
import { isMistake } from '../service/runner';
import { Service } from '../service/service';
import { settingsAmong, type ServiceSettings } from '../service/settings';
import type { Variant } from '../service/setup';
import { peerOf } from '../service/link-settings';
import { logLevel, narrate, type GatewayFlags } from './gateway';
import { endSoon, stopSignal } from './interrupt';
import { keyringOf } from './keyring-flags';
import { say, warningsOf } from './say';
import { blamed } from './settings';

const warn = (...args: unknown[]): void => say(`knxwire: ${format(...args)}`);

/** The log of the service, as lines on stderr. */
export const TERMINAL: Logger = {
  error: warn,
  warn,
  info: (...args) => say(format(...args)),
  debug: (...args) => say(format(...args)),
  trace: () => {},
};

/** Whether a part failed for a network or an address that may yet come. */
function isEarly(error: unknown): boolean {
  if (!(error instanceof CodedError)) return false;
  const cause = (error.cause as NodeJS.ErrnoException | undefined)?.code;
  const lasting = cause === 'EADDRINUSE' || cause === 'EACCES';
  return error.code === 'UNKNOWN_INTERFACE' || (error.code === 'NETWORK_ERROR' && !lasting);
}

/** A command with one part fails with that part. It tells of the link in its own words, and its log is for `--verbose`. */
export function onePart(flags: Pick<GatewayFlags, 'verbose'>, variant: Variant = {}): Variant {
  return {
    fatal: (error) => isMistake(error) || !isEarly(error),
    begin: (connection) => narrate(connection),
    ...variant,
    control: { warn: warningsOf(flags), ...variant.control },
    spec: async (given) => {
      const spec = { ...given, logger: undefined, loglevel: logLevel(flags.verbose) };
      return (await variant.spec?.(spec)) ?? spec;
    },
  };
}

/** The settings that a command's flags give. A terminal may be asked for the password of the keyring. */
export async function settingsOf(flags: Partial<GatewayFlags>): Promise<ServiceSettings> {
  await blamed(async () => peerOf(flags));
  return { ...settingsAmong(flags), keyring: await keyringOf(flags) };
}

/** Runs the service until a signal ends it, or `work` ends. */
export async function runService(
  settings: ServiceSettings,
  variant: Variant | ((signal: AbortSignal) => Variant),
  work: (service: Service, signal: AbortSignal) => Promise<unknown> = (_service, signal) =>
    untilAborted(signal),
): Promise<void> {
  const signal = stopSignal();
  const chosen = typeof variant === 'function' ? variant(signal) : variant;
  const service = await blamed(() => Service.start({ ...settings, logger: TERMINAL }, chosen));
  try {
    await work(service, signal);
  } finally {
    await service.close();
    if (signal.aborted) endSoon('written');
  }
}

export const untilAborted = (signal: AbortSignal): Promise<unknown> =>
  wait({ signal }, () => {}).catch(() => {});
