import { resolve } from 'node:path';
import type { BuildingSource } from '../building';
import { invalidOption } from '../common/errors';
import { BOOLEAN, check, loose, secret, TEXT, type Rule } from '../common/options';
import { camel } from '../common/text';
import type { ConnectionSpec } from '../connection/options';
import { bookOf, planOf, type FileSettings } from '../service/file-settings';
import { peerOf, specOf, type LinkSettings } from '../service/link-settings';
import type { Properties } from './red';

/** What a config node opens. */
export interface Settings {
  readonly spec: ConnectionSpec;
  readonly plan: BuildingSource | undefined;
  readonly readOnly: boolean | undefined;
}

const WORDS = loose(TEXT);
const FLAG = loose(BOOLEAN);

/** The keys of `knxwire.yaml` and the two credentials, as the service takes them. Paths count from `folder`. */
export function settingsOf(
  properties: Properties,
  folder = '.',
): LinkSettings & FileSettings & { readOnly?: boolean } {
  const path: Rule<string> = {
    ...WORDS,
    read: (value) => (typeof value === 'string' ? resolve(folder, value) : undefined),
  };
  const rules = {
    gateway: WORDS,
    serial: WORDS,
    interface: WORDS,
    tcp: FLAG,
    'tunnel-address': WORDS,
    'phys-addr': WORDS,
    project: path,
    encoding: WORDS,
    building: path,
    keyring: path,
    'data-secure-only': FLAG,
    'state-file': path,
    'read-only': FLAG,
    password: secret(WORDS),
    keyringPassword: secret(WORDS),
  };
  return Object.fromEntries(
    Object.entries(check.known(properties, rules, 'setting')).map(([key, value]) => [camel(key), value]),
  );
}

/** Reads the files that a config node names. */
export async function loadSettings(properties: Properties, folder: string | undefined): Promise<Settings> {
  const settings = settingsOf(properties, folder);
  // A flow must not take whichever building answers a search.
  if (!peerOf(settings)) throw invalidOption('the connection needs a gateway or a serial module');
  const [spec, addressBook] = await Promise.all([specOf(settings), bookOf(settings)]);
  return {
    spec: { ...spec, addressBook },
    plan: await planOf(settings, addressBook),
    readOnly: settings.readOnly,
  };
}
