import { stat } from 'node:fs/promises';
import { bookOfDevices } from '../building/address-book';
import { failureOf, offlineControl, type Member } from '../building/control';
import { levelsOf, pathOf } from '../building/paths';
import { isObject } from '../common/options';
import { discover } from '../connection/discover';
import { dpt } from '../dpt';
import type { AddressBook } from '../ets';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import { bookOf, planOf } from '../service/file-settings';
import { SEARCH_TIME } from '../service/search';
import type { Properties, Red } from './red';
import { settingsOf } from './settings';
import type { Gateways, Names, Suggestion } from './suggestions';

// These are all that is told of a file that does not load: not whether it exists, and nothing that is in it.
const NO_PROJECT = 'The project cannot be read as an ETS project or export.';
const NO_BUILDING = 'The building file cannot be read. After a deploy, the log says why.';
const LOCKED = 'The project needs its password, or has another one.';

/** A pipe or a device might never end. */
async function checkFile(path: unknown): Promise<void> {
  if (typeof path === 'string' && !(await stat(path)).isFile()) throw new Error('no file');
}

function deviceOf({ device, description, guarded }: Member): Names['devices'][number] {
  const { id, name, sure } = device;
  const list = (what: string, names: readonly string[]): string[] =>
    names.length > 0 ? [`${what}: ${names.join(', ')}.`] : [];
  const label = pathOf(device);
  const hint = [
    `${label} (${description.kind}${guarded ? ', guarded' : ''})`,
    ...list(
      'Commands',
      description.commands.map((each) => each.name),
    ),
    ...list(
      'Values',
      description.parts.map((each) => each.name),
    ),
    ...(sure ? [] : ['It is doubtful, and takes no command until the building file says sure: true.']),
  ];
  return { value: id, name, label, hint: hint.join('\n') };
}

function addressesOf(book: AddressBook | undefined, members: readonly Member[]): Suggestion[] {
  const ofDevices = bookOfDevices(members).addresses;
  const all = new Map(
    [...ofDevices, ...(book?.addresses ?? [])].map((each) => [parseGroupAddress(each.address), each]),
  );
  return [...all]
    .sort(([a], [b]) => a - b)
    .map(([number, { name, dpt }]) => {
      const value = formatGroupAddress(number);
      return { value, label: `${value} ${name}`, hint: `${name} (${dpt ? `DPT ${dpt}` : 'no type'})` };
    });
}

async function namesOf(properties: Properties, folder: string | undefined): Promise<Names> {
  let book: AddressBook | undefined;
  let members: readonly Member[] = [];
  let problem: string | undefined = NO_PROJECT;
  try {
    const settings = settingsOf(properties, folder);
    await checkFile(settings.project);
    book = await bookOf(settings);
    problem = NO_BUILDING;
    await checkFile(settings.building);
    const control = offlineControl(book, { plan: await planOf(settings, book) });
    members = control.members;
    await control.close();
    problem = undefined;
  } catch (error) {
    if (['PASSWORD_REQUIRED', 'WRONG_PASSWORD'].includes(failureOf(error).error)) problem = LOCKED;
  }
  const levels = members.flatMap(({ device }) => levelsOf(device.room));
  return {
    devices: members.map(deviceOf),
    rooms: [...new Set(levels)].map((path) => ({ value: path, label: path })),
    addresses: addressesOf(book, members),
    types: dpt.list().map(({ id, description, unit }) => {
      const hint = unit ? `${description} (${unit})` : description;
      return { value: id, label: `${id} ${hint}`, hint };
    }),
    problem,
  };
}

async function gatewaysOf(properties: Properties): Promise<Gateways> {
  try {
    const found = await discover({ interface: settingsOf(properties).interface, timeout: SEARCH_TIME });
    const gateways = found.flatMap(({ name, ipAddr, ipPort, tunnelling, routing, multicastAddress }) => [
      ...(tunnelling
        ? [{ value: `${ipAddr}:${ipPort}`, label: `${ipAddr}:${ipPort} ${name}`, hint: name }]
        : []),
      ...(routing ? [{ value: multicastAddress, label: `${multicastAddress} routing with ${name}` }] : []),
    ]);
    return { gateways, problem: gateways.length > 0 ? undefined : 'No gateway answered the search.' };
  } catch (error) {
    return { gateways: [], problem: failureOf(error).message };
  }
}

/** The editor posts a config node as it has it, so the lists are there before the first deploy. */
export function addRoutes(red: Red): void {
  // Whoever may deploy could make the runtime read these files anyway. Whoever may only look could not.
  const guard = red.auth.needsPermission('flows.write');
  const add = (name: string, answer: (properties: Properties) => Promise<object>): void =>
    red.httpAdmin.post(`/knxwire/${name}`, guard, async ({ body }, response) => {
      const given = isObject(body) ? body : {};
      // The editor never gets a stored password back.
      const stored = typeof given.id === 'string' ? red.nodes.getCredentials(given.id)?.password : undefined;
      response.json(await answer({ password: stored, ...given }));
    });
  add('names', (properties) => namesOf(properties, red.settings.userDir));
  add('gateways', gatewaysOf);
}
