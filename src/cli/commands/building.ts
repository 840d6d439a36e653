import { type Command, Option } from 'commander';
import type { BuildingPlan } from '../../building';
import { KnxError } from '../../common/errors';
import { replaceFile } from '../../common/replace-file';
import { plural, printable, show, toJson } from '../../common/text';
import type { AddressBook } from '../../ets';
import { planOf, type PlanFlags } from '../plan';
import { openProject } from '../project';
import { say } from '../say';
import { blameSetting, placeOf, standingValue } from '../settings';
import { examples, UsageError } from '../usage';

interface Flags extends PlanFlags {
  json?: true;
  typescript?: true;
  schema?: true;
  update?: string;
  traffic?: string;
  dryRun?: true;
  force?: true;
}

const BUILDING_FILE = /\.(ya?ml|json)$/i;
const MOST_FAULTS_SHOWN = 50;

function summary({ devices, unused }: BuildingPlan): string {
  const doubtful = devices.filter(({ sure }) => !sure).length;
  const rooms = new Set(devices.flatMap(({ room }) => room ?? [])).size;
  return `${plural(devices.length, 'device')} in ${plural(rooms, 'room')}, ${doubtful} doubtful; ${plural(unused.length, 'address', 'addresses')} unused\n`;
}

async function update(
  path: string,
  plan: BuildingPlan,
  book: AddressBook,
  { dryRun, force }: Flags,
): Promise<void> {
  const { encodeLike, readBuildingFile } = await import('../../building/file/read');
  const { updateBuilding } = await import('../../building/file/update');
  const file = await readBuildingFile(path);
  const { text, changes } = updateBuilding(file, plan, book, force);
  const differs = text !== file.text;
  if (differs && !dryRun)
    await replaceFile(path, encodeLike(file.bytes, text), { expected: file.bytes, backup: true });
  process.stdout.write(changes.map((line) => `${printable(line)}\n`).join(''));
  const outcome =
    changes.length === 0 ? 'is up to date' : differs && !dryRun ? 'is updated' : 'was not written';
  say(`${path} ${outcome}`);
}

/** The project of the settings, which the other commands would load a building file with. */
async function standingProject({ password }: Flags): Promise<AddressBook | undefined> {
  const project = standingValue('project');
  if (project === undefined || BUILDING_FILE.test(project)) return undefined;
  return openProject(project, password, standingValue('encoding')).catch((error: unknown) => {
    if (!(error instanceof KnxError)) throw error;
    say(`knxwire: warning: names and types are not checked: ${error.message}`);
    return undefined;
  });
}

/** Says what loading a building file would refuse, and lists the doubts. */
async function checkFile(path: string, flags: Flags): Promise<void> {
  const { readBuildingFile } = await import('../../building/file/read');
  const { faultsOf } = await import('../../building/file/faults');
  const { plan, blame } = await readBuildingFile(path).catch((error: unknown) =>
    blameSetting('building', error),
  );
  const book = await standingProject(flags);
  const faults = plan.devices
    .flatMap((device, index) => faultsOf(device, book).map((fault) => ({ ...fault, index })))
    .sort((a, b) => Number(a.needsBook) - Number(b.needsBook));
  for (const { index, path: inner, cause, needsBook } of faults.slice(0, MOST_FAULTS_SHOWN))
    say(`knxwire: ${needsBook ? 'warning: ' : ''}${blame(['devices', index, ...inner], cause).message}`);
  if (faults.length > MOST_FAULTS_SHOWN)
    say(`knxwire: ${faults.length - MOST_FAULTS_SHOWN} more are not shown`);
  const doubts = plan.devices
    .filter(({ sure }) => !sure)
    .map(({ id, name, why }) => `? ${id} ${show(name)}: ${why || 'not sure'}`);
  process.stdout.write(doubts.map((line) => `${printable(line)}\n`).join(''));
  process.stderr.write(summary(plan));
  if (faults.some(({ needsBook }) => !needsBook)) process.exitCode = 1;
}

/** Which file is meant. One that was typed wins over a setting, and between settings the edited file wins. */
function sourceOf({
  project,
  building,
  json,
  typescript,
  update: updated,
}: Flags): Pick<Flags, 'project' | 'building'> {
  if (updated !== undefined) return { project };
  if (project !== undefined && BUILDING_FILE.test(project)) return { building: project };
  if (building === undefined || project === undefined) return { project, building };
  const typed = (name: string): boolean => placeOf(name) === undefined;
  if (typed('project') && typed('building'))
    throw new UsageError(
      'name an ETS file or a building file, not both; to bring one into the other, use --update',
    );
  return typed('building') || (!typed('project') && (json ?? typescript)) ? { building } : { project };
}

async function run(flags: Flags): Promise<void> {
  if (flags.schema) {
    const { buildingSchema } = await import('../../building/file/schema');
    process.stdout.write(`${toJson(buildingSchema(), 2)}\n`);
    return;
  }
  if (flags.dryRun && flags.update === undefined) throw new UsageError('--dry-run goes with --update');
  if (flags.force && flags.update === undefined) throw new UsageError('--force goes with --update');
  const { project, building } = sourceOf(flags);
  if (flags.traffic !== undefined && building !== undefined)
    throw new UsageError('--traffic goes with an ETS file; to bring it into a building file, add --update');
  if (building !== undefined && !flags.json && !flags.typescript) return checkFile(building, flags);
  const book = project === undefined ? undefined : await openProject(project, flags.password, flags.encoding);
  const plan = await planOf({ building }, book, book && flags.traffic);
  if (!plan) throw new UsageError('name an ETS file: knxwire building FILE');
  if (flags.update !== undefined) return update(flags.update, plan, book!, flags);

  if (flags.json) process.stdout.write(`${toJson(plan, 2)}\n`);
  else if (flags.typescript)
    process.stdout.write((await import('../../building/file/typescript')).buildingModule(plan));
  else if (book) process.stdout.write((await import('../../building/file/write')).buildingText(plan, book));
  process.stderr.write(summary(plan));
}

export function register(program: Command): void {
  program
    .command('building')
    .description('plan the devices of an ETS file, or check a building file')
    .argument('[project]', 'a .knxproj or a group address export; or a .yaml or .json building file')
    .option('--project <file>', 'the same as the argument')
    .option('--building <file>', 'check this building file, or print it in another form')
    .option('--password <password>', 'of a protected project (or KNX_PROJECT_PASSWORD, or a prompt)')
    .option('--encoding <name>', 'code page of an export, if it is not detected')
    .option('--traffic <recording>', 'also go by what the bus did in this recording; nothing is sent')
    .option('--json', 'print JSON in place of YAML')
    .addOption(
      new Option('--typescript', 'print a module whose names and commands the compiler checks').conflicts(
        'json',
      ),
    )
    .addOption(
      new Option(
        '--update <file>',
        'bring the changes of ETS into a building file, and keep its edits',
      ).conflicts(['json', 'typescript']),
    )
    .option('--dry-run', 'with --update: show the changes, and write nothing')
    .option('--force', 'with --update: go on even if the ETS file seems to be of another building')
    .addOption(
      new Option('--schema', 'print the JSON Schema of a building file').conflicts(['typescript', 'update']),
    )
    .addHelpText(
      'after',
      examples(
        'knxwire building house.knxproj > building.yaml',
        'knxwire building house.knxproj --update building.yaml',
        'knxwire building house.csv --traffic bus.xml',
        'knxwire building building.yaml --typescript > house.ts',
      ),
    )
    .action((_project: string | undefined, flags: Flags) => run(flags));
}
