import { type Command, Option } from 'commander';
import { plural, toJson } from '../../common/text';
import type { AddressBook } from '../../ets';
import { addKeyringOptions, keyringAtHand, type KeyringFlags } from '../keyring-flags';
import { openProject } from '../project';
import { formatTable } from '../table';
import { examples, UsageError } from '../usage';

interface Flags extends KeyringFlags {
  project?: string;
  password?: string;
  encoding?: string;
  json?: true;
  typescript?: true;
}

type Entry = AddressBook['addresses'][number] & { secured?: boolean };

function table(addresses: readonly Entry[], withKeys: boolean): string {
  const rows = addresses.map(({ address, dpt, secured, name, ranges, description }) => [
    address,
    dpt ?? '-',
    ...(withKeys ? [secured ? 'yes' : 'no'] : []),
    name,
    ranges.join('/'),
    description.replace(/\s+/g, ' '),
  ]);
  return formatTable([
    ['Address', 'DPT', ...(withKeys ? ['Secured'] : []), 'Name', 'Ranges', 'Description'],
    ...rows,
  ]);
}

function summary({ addresses }: AddressBook): string {
  const untyped = addresses.filter(({ dpt }) => dpt === null).length;
  const mainOnly = addresses.filter(({ dpt }) => dpt?.includes('.') === false).length;
  const parts = [plural(addresses.length, 'group address', 'group addresses')];
  if (untyped > 0) parts.push(`${untyped} without a type`);
  if (mainOnly > 0) parts.push(`${mainOnly} with only a main type`);
  return `${parts.join(', ')}\n`;
}

async function typescript({ addresses }: AddressBook): Promise<string> {
  const { typescriptModule } = await import('../../ets/typescript');
  return typescriptModule(addresses);
}

export function register(program: Command): void {
  addKeyringOptions(program.command('addresses'), 'show which addresses it has a key for')
    .description('list the group addresses of an ETS project or export')
    .argument('[project]', 'a .knxproj, or a group address export as CSV, XML or ESF')
    .option('--project <file>', 'the same as the argument')
    .option('--password <password>', 'of a protected project (or KNX_PROJECT_PASSWORD, or a prompt)')
    .option('--encoding <name>', 'code page of an export, if it is not detected')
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
        'knxwire addresses export.csv --json',
        'knxwire addresses house.knxproj --typescript > house.ts',
      ),
    )
    .action(async (_project: string | undefined, flags: Flags) => {
      if (flags.project === undefined) throw new UsageError('name an ETS file: knxwire addresses FILE');
      const book = await openProject(flags.project, flags.password, flags.encoding, { objects: false });
      const keyring = await keyringAtHand(flags);
      const entries: readonly Entry[] = keyring
        ? book.addresses.map((entry) => ({ ...entry, secured: !!keyring.groupKey(entry.address) }))
        : book.addresses;
      if (flags.json) process.stdout.write(`${toJson(entries, 2)}\n`);
      else {
        process.stdout.write(flags.typescript ? await typescript(book) : table(entries, !!keyring));
        process.stderr.write(summary(book));
      }
    });
}
