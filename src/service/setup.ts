// Turns the settings into all that the service is made of. It opens nothing.
import type { ControlOptions } from '../building/control';
import type { Logger } from '../common/log';
import { rejectAt } from '../common/options';
import type { Connection } from '../connection';
import { SEARCH, type ConnectionSpec } from '../connection/options';
import { DEFAULT_PORT } from '../frames/header';
import { ipv4Interfaces } from '../link/network';
import { bookOf, planOf } from './file-settings';
import { peerOf, specOf } from './link-settings';
import { readBuilding, type LoadedPlan } from './live-building';
import type { PartEntry } from './part';
import { PARTS } from './parts';
import { isMistake, Runner } from './runner';
import { onlyGateway, type Search } from './search';
import { endpointIn, isOn, type ServiceSettings } from './settings';

/** How a command differs from `startService`. */
export interface Variant {
  /** Changes the options of the connection. */
  readonly spec?: (spec: ConnectionSpec) => ConnectionSpec | Promise<ConnectionSpec>;
  readonly control?: ControlOptions;
  /** In place of the table. */
  readonly parts?: readonly PartEntry[];
  /** Whether a part's failure at the start ends it all. By default only a wrong setting does. */
  readonly fatal?: (error: unknown) => boolean;
  /** Is awaited before the parts start. The link is opened after them, unless this calls `connect`. */
  readonly begin?: (connection: Connection, connect: () => void) => unknown;
}

export interface Setup {
  readonly settings: ServiceSettings;
  readonly spec: ConnectionSpec;
  readonly loaded: LoadedPlan;
  readonly runners: readonly Runner[];
}

/** Milliseconds that a stop gives the telegrams that still wait. */
const DRAIN_TIME = 500;

/** The gateway that answers now. If none does, the connection searches again at each of its attempts. */
async function search({ interface: chosen, listen }: ServiceSettings, log: Logger): Promise<ConnectionSpec> {
  const ownPort = listen === undefined ? undefined : (endpointIn('listen', listen).port ?? DEFAULT_PORT);
  const isOwn: Search['isOwn'] = ({ ipAddr, ipPort }) =>
    ipPort === ownPort && ipv4Interfaces().some(({ address }) => address === ipAddr);
  const tell = (line: string): void => log.info(line);
  try {
    return await onlyGateway({ interface: chosen }, tell);
  } catch (error) {
    if (isMistake(error)) throw error;
    const again = (signal: AbortSignal): Promise<ConnectionSpec> =>
      onlyGateway({ interface: chosen, signal, isOwn }, tell);
    // The name stands in for the address until there is one. It is never looked up.
    return { ipAddr: 'not-found-yet', [SEARCH]: again } as ConnectionSpec;
  }
}

/** Mistakes in the settings are told before a project is read or a gateway is searched for. */
export async function setUp(given: ServiceSettings, variant: Variant, log: Logger): Promise<Setup> {
  const { parts = PARTS, fatal = isMistake } = variant;
  const idle = given.web === undefined && !parts.some(({ setting }) => isOn(given[setting]));
  const settings = idle ? { ...given, web: true } : given;
  const wanted = parts.filter(({ setting }) => isOn(settings[setting]));
  const runners = wanted.map((part) => new Runner(part, settings));
  for (const runner of runners)
    await runner.prepare().catch((error: unknown) => {
      if (fatal(error)) throw error;
    });
  const link = await specOf(settings);
  const addressBook = await bookOf(settings);
  const { building, logger } = settings;
  const loaded =
    typeof building === 'string'
      ? await readBuilding(building).catch(rejectAt('building'))
      : { plan: await planOf(settings, addressBook) };
  const found = peerOf(settings) ? {} : await search(settings, log);
  const spec = { ...link, ...found, addressBook, logger, localEcho: true, drainTimeout: DRAIN_TIME };
  return { settings, spec: (await variant.spec?.(spec)) ?? spec, loaded, runners };
}
