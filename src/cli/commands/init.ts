import { existsSync, readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { KnxError } from '../../common/errors';
import { replaceFile } from '../../common/replace-file';
import { camel, plural, printable } from '../../common/text';
import { DEFAULT_PORT } from '../../frames/header';
import type { Gateway } from '../../link/discovery';
import { peerOf } from '../../service/link-settings';
import { routeTo, severalGateways, usableGateways } from '../../service/search';
import { addGatewayOptions, hideOptions, type GatewayFlags } from '../gateway';
import { keyringOf } from '../keyring-flags';
import { openProject } from '../project';
import { say } from '../say';
import { blamed, placeOf, SETTINGS_FILES } from '../settings';
import { SETTINGS } from '../settings-table';
import { examples, UsageError } from '../usage';

const BUILDING_FILE = 'building.yaml';

const EMPTY_BUILDING = `# The devices of a building. With an ETS file, "knxwire building FILE" plans them for you.
# To add one by hand, replace the line "devices: []" by such lines:
#
# devices:
#   - name: Ceiling
#     room: Ground floor/Kitchen
#     kind: BinarySwitch
#     options: { ga: 1/0/1, status_ga: 1/1/1 }
format: knxwire-building
version: 1
devices: []
`;

const PARTS = `data: data # what outlasts a restart, such as the paired phones
web: 8671 # the page

# Remove the # before what you want. "knxwire serve --help" lists every setting.
# web-host: 0.0.0.0 # let phones in your network reach the page
# listen: 0.0.0.0:3671 # share the tunnel with ETS and other programs
# mqtt: mqtt://192.168.1.5 # needs "npm install mqtt"
# home-assistant: true
# matter: true # Apple Home, Google Home and Alexa; needs matter.js
# record: bus.xml
# scripts: [wind.mjs]
`;

interface Flags extends GatewayFlags {
  building?: string;
}

/** What a person types, or `''` where there is no terminal to ask. */
async function ask(question: string): Promise<string> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return '';
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string | undefined>((resolve) => {
    lines.once('close', () => resolve(undefined));
    lines.question(`${printable(question)} `, resolve);
  });
  lines.close();
  if (answer !== undefined) return answer.trim();
  process.stderr.write('\n');
  throw new KnxError('ABORTED', 'nothing was written');
}

/** Lets a person pick by number. Without a terminal it throws `refusal`. */
async function pick<Choice>(what: string, choices: Map<string, Choice>, refusal: Error): Promise<Choice> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) throw refusal;
  [...choices.keys()].forEach((label, index) => say(`  ${index + 1}. ${label}`));
  for (;;) {
    const chosen = [...choices.values()][Number(await ask(`Which ${what}? [1-${choices.size}]`)) - 1];
    if (chosen) return chosen;
  }
}

async function findProject(): Promise<string | undefined> {
  const found = readdirSync('.').filter((name) => /\.knxproj$/i.test(name));
  if (found.length === 1) return found[0];
  const several = new UsageError(`there are several projects; name one: ${found.join(', ')}`);
  if (found.length > 1) return pick('project', new Map(found.map((name) => [name, name])), several);
  for (;;) {
    // A file that is dragged into a terminal comes in quotes.
    const typed = (await ask('Your ETS project or group address export (Enter for none):')).replace(
      /^(['"])(.*)\1$/,
      '$2',
    );
    if (typed === '' || existsSync(typed)) return typed || undefined;
    say(`There is no file ${typed}.`);
  }
}

async function askForGateway(): Promise<Partial<Flags>> {
  for (;;) {
    const gateway = await ask('No gateway answered the search. Its address (Enter to search at each start):');
    try {
      return gateway && peerOf({ gateway }) ? { gateway } : {};
    } catch (error) {
      say((error as Error).message);
    }
  }
}

async function findGateway(flags: Flags): Promise<Partial<Flags>> {
  const found = await usableGateways({ interface: flags.interface }).catch((error: KnxError) => {
    if (error.code !== 'NETWORK_ERROR') throw error;
    return [];
  });
  if (found.length === 0) return askForGateway();
  const labelOf = ({ name, ipAddr, ipPort }: Gateway): string => `"${name}" at ${ipAddr}:${ipPort}`;
  const choices = new Map(found.map((each) => [labelOf(each), each]));
  const gateway = found.length === 1 ? found[0]! : await pick('gateway', choices, severalGateways(found));
  say(`Using the gateway ${labelOf(gateway)}.`);
  if (gateway.security.tunnelling && flags.keyring === undefined)
    say('It allows only secure tunnels. Export a keyring from ETS, and add "keyring: FILE" to knxwire.yaml.');
  const { ipAddr, ipPort = DEFAULT_PORT, interface: chosen = flags.interface } = routeTo(gateway);
  return { gateway: ipPort === DEFAULT_PORT ? ipAddr : `${ipAddr}:${ipPort}`, interface: chosen };
}

async function settingsText(flags: Flags): Promise<string> {
  const { stringify } = await import('yaml');
  const values = SETTINGS.flatMap(({ name }) => {
    const value: unknown = Reflect.get(flags, camel(name));
    return value === undefined ? [] : [[name, value] as const];
  });
  const missing =
    (flags.gateway ?? flags.serial) ? '' : '# gateway: 192.168.1.10 # without it, the service searches\n';
  const head =
    '# The settings of "knxwire serve". The other commands take their gateway and files from here too.\n';
  return head + missing + stringify(Object.fromEntries(values), { lineWidth: 0 }) + PARTS;
}

/** The text of the building file, and what it holds. */
async function plan({ project, password, encoding }: Flags): Promise<{ text: string; holds: string }> {
  if (project === undefined)
    return { text: EMPTY_BUILDING, holds: 'no devices yet; its first lines show how to add one' };
  const book = await openProject(project, password, encoding);
  const planned = (await import('../../building')).planBuilding(book);
  const doubtful = planned.devices.filter(({ sure }) => !sure).length;
  const doubts = doubtful > 0 ? `; you must confirm ${doubtful} of them, since a guess takes no command` : '';
  const text = (await import('../../building/file/write')).buildingText(planned, book);
  return { text, holds: `${plural(planned.devices.length, 'device')} from ${project}${doubts}` };
}

/** Whether the service will need a password for the project. It may have been typed at a prompt, so no flag tells. */
async function isProtected(project: string | undefined): Promise<boolean> {
  if (project === undefined || !/\.knxproj$/i.test(project)) return false;
  const { loadAddressBook } = await import('../../ets');
  return loadAddressBook(project, { objects: false }).then(
    () => false,
    (error: KnxError) => error.code === 'PASSWORD_REQUIRED',
  );
}

async function tellNext({ project, keyring }: Flags): Promise<void> {
  // Whoever came through npx has no plain "knxwire".
  const knxwire = process.env.npm_command === 'exec' ? 'npx knxwire' : 'knxwire';
  say('');
  say('Next:');
  say(`  ${knxwire} serve               runs the building, and says where its page is`);
  say(`  ${knxwire} serve --print-unit  gives a systemd unit, to start it at boot`);
  say('Phones, Home Assistant, Matter, a tunnel for ETS and scripts are switched on in knxwire.yaml.');
  const variables = [
    ...((await isProtected(project)) ? ['KNX_PROJECT_PASSWORD'] : []),
    ...(keyring === undefined ? [] : ['KNX_KEYRING_PASSWORD']),
  ];
  if (variables.length > 0)
    say(`No password is stored. For the start at boot, set ${variables.join(' and ')} in knxwire.env.`);
}

async function init(given: Flags): Promise<void> {
  const settingsFile = SETTINGS_FILES.find((name) => existsSync(name));
  const building = given.building ?? BUILDING_FILE;
  const hasBuilding = existsSync(building);
  if (settingsFile && hasBuilding)
    throw new KnxError(
      'FILE_CHANGED',
      `${settingsFile} and ${building} exist already, and are left as they are`,
    );
  const named = await blamed(async () => peerOf(given));
  const project = given.project ?? (await findProject());
  // Whatever can fail comes before the first write.
  const planned = await plan({ ...given, project });
  await keyringOf(given);
  const flags = { ...given, project, building, ...(!named && !settingsFile && (await findGateway(given))) };

  if (hasBuilding) say(`${building} exists, and is left as it is.`);
  else {
    await replaceFile(building, planned.text, { expected: null });
    say(`Wrote ${building}, with ${planned.holds}.`);
  }
  if (settingsFile) {
    const advice =
      placeOf('building') === undefined ? ` Add "building: ${building}" and "data: data" to it.` : '';
    say(`${settingsFile} exists, and is left as it is.${advice}`);
  } else {
    await replaceFile(SETTINGS_FILES[0]!, await settingsText(flags), { expected: null });
    const searches =
      (flags.gateway ?? flags.serial) ? '' : ' No gateway answered, so the service will search for one.';
    say(`Wrote ${SETTINGS_FILES[0]}.${searches}`);
  }
  await tellNext(flags);
}

export function register(program: Command): void {
  const command = program
    .command('init')
    .description('find the gateway, plan the building, and write knxwire.yaml and building.yaml')
    .argument('[project]', 'a .knxproj or a group address export; by default the project in this folder')
    .option('--building <file>', `the building file to write (default: ${BUILDING_FILE})`);
  hideOptions(addGatewayOptions(command), 'json', 'connect-timeout')
    .addHelpText(
      'after',
      examples('knxwire init house.knxproj', 'knxwire init house.csv --gateway 192.168.1.10'),
    )
    .action((_project: string | undefined, flags: Flags) => init(flags));
}
