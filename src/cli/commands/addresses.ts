import { type Command, Option } from 'commander';
import { addTo } from '../../common/lists';
import { plural, toJson } from '../../common/text';
import type { AddressBook } from '../../ets';
import { addKeyringOptions, keyringAtHand, type KeyringFlags } from '../keyring-flags';
import { faultsOf, openProject, warningText } from '../project';
import { say } from '../say';
import { formatTable } from '../table';
import { examples, UsageError } from '../usage';

interface Flags extends KeyringFlags {
  project?: string;
  password?: string;
  encoding?: string;
  json?: true;
  typescript?: true;
  device?: string;
  warnings?: true;
}

type Entry = AddressBook['addresses'][number] & { secured?: boolean; devices?: readonly string[] };

function table(addresses: readonly Entry[], withKeys: boolean): string {
  const withDevices = addresses.some(({ devices }) => devices?.length);
  const rows = addresses.map(({ address, dpt, secured, devices = [], name, ranges, description }) => [
    address,
    dpt ?? '-',
    ...(withKeys ? [secured ? 'yes' : 'no'] : []),
    name,
    ...(withDevices ? [devices.join(' ')] : []),
    ranges.join('/'),
    description.replace(/\s+/g, ' '),
  ]);
  return formatTable([
    [
      'Address',
      'DPT',
      ...(withKeys ? ['Secured'] : []),
      'Name',
      ...(withDevices ? ['Devices'] : []),
      'Ranges',
      'Description',
    ],
    ...rows,
  ]);
}

function summary(addresses: readonly Entry[]): string {
  const untyped = addresses.filter(({ dpt }) => dpt === null).length;
  const mainOnly = addresses.filter(({ dpt }) => dpt?.includes('.') === false).length;
  const parts = [plural(addresses.length, 'group address', 'group addresses')];
  if (untyped > 0) parts.push(`${untyped} without a type`);
  if (mainOnly > 0) parts.push(`${mainOnly} with only a main type`);
  return `${parts.join(', ')}\n`;
}

async function typescript(addresses: readonly Entry[]): Promise<string> {
  const { typescriptModule } = await import('../../ets/typescript');
  return typescriptModule(addresses);
}

/** The addresses with the devices that are linked to them, where the file has devices. `wanted` keeps those of one. */
async function withDevices(book: AddressBook, wanted: string | undefined): Promise<readonly Entry[]> {
  const project = new (await import('../../management/project-devices')).ProjectDevices(book);
  if (project.all.length === 0) {
    if (wanted === undefined) return book.addresses;
    throw new UsageError('this file has no devices; --device needs an ETS project (.knxproj) that has them');
  }
  const linked = new Map<string, string[]>();
  const inOrder = project.all.toSorted((a, b) => a.address.localeCompare(b.address, 'en', { numeric: true }));
  for (const { address, groupAddresses } of inOrder)
    for (const group of groupAddresses) addTo(linked, group, address);
  const entries = book.addresses.map((entry) => ({ ...entry, devices: linked.get(entry.address) ?? [] }));
  if (wanted === undefined) return entries;
  const address = project.resolve(wanted);
  if (!project.get(address)) throw new UsageError(`the project has no device at ${address}`);
  return entries.filter(({ devices }) => devices.includes(address));
}

async function list(flags: Flags): Promise<void> {
  const { project: file, warnings } = flags;
  if (file === undefined) throw new UsageError('name an ETS file: knxwire addresses FILE');
  const book = await openProject(file, flags.password, flags.encoding, {
    objects: false,
    only: warnings && [],
  });
  if (warnings) for (const warning of faultsOf(book)) say(warningText(file, warning));
  const keyring = await keyringAtHand(flags);
  const entries = (await withDevices(book, flags.device)).map((entry) =>
    keyring ? { ...entry, secured: !!keyring.groupKey(entry.address) } : entry,
  );
  if (flags.json) process.stdout.write(`${toJson(entries, 2)}\n`);
  else {
    process.stdout.write(flags.typescript ? await typescript(entries) : table(entries, !!keyring));
    process.stderr.write(summary(entries));
  }
}

export function register(program: Command): void {
  addKeyringOptions(program.command('addresses'), 'show which addresses it has a key for')
    .description('list the group addresses of an ETS project or export')
    .argument('[project]', 'a .knxproj, or a group address export as CSV, XML or ESF')
    .option('--project <file>', 'the same as the argument')
    .option('--password <password>', 'of a protected project (or KNX_PROJECT_PASSWORD, or a prompt)')
    .option('--encoding <name>', 'code page of an export, if it is not detected')
    .option('--device <device>', 'only those of this device: 1.1.5, or what the project calls it')
    .option('--warnings', 'tell every fault in the file, and not only the first')
    .option('--json', 'print an array of objects')
    .addOption(
      new Option('--typescript', 'print a module whose names and values the compiler checks').conflicts(
        'json',
      ),
    )
    .addHelpText(
      'after',
      examples(
        'knxwire addresses house.knxproj',
        'knxwire addresses house.knxproj --device 1.1.5',
        'knxwire addresses export.csv --json',
        'knxwire addresses house.knxproj --typescript > house.ts',
      ),
    )
    .action((_project: string | undefined, flags: Flags) => list(flags));
}
