import { type Command, Option } from 'commander';
import { printable } from '../../common/text';
import type { AddressBook } from '../../ets';
import { openProject } from '../project';
import { formatTable } from '../table';
import { examples } from '../usage';

interface Flags {
  password?: string;
  encoding?: string;
  json?: true;
  typescript?: true;
}

function table({ addresses }: AddressBook): string {
  const rows = addresses.map(({ address, dpt, name, ranges, description }) => [
    address,
    dpt ?? '-',
    name,
    ranges.join('/'),
    description.replace(/\s+/g, ' '),
  ]);
  return formatTable([['Address', 'DPT', 'Name', 'Ranges', 'Description'], ...rows]);
}

function summary({ addresses }: AddressBook): string {
  const untyped = addresses.filter(({ dpt }) => dpt === null).length;
  const mainOnly = addresses.filter(({ dpt }) => dpt?.includes('.') === false).length;
  const parts = [`${addresses.length} group address${addresses.length === 1 ? '' : 'es'}`];
  if (untyped > 0) parts.push(`${untyped} without a type`);
  if (mainOnly > 0) parts.push(`${mainOnly} with only a main type`);
  return `${parts.join(', ')}\n`;
}

function json({ addresses }: AddressBook): string {
  // JSON leaves some characters as they are that a terminal acts on.
  const escape = (character: string): string =>
    printable(character) === character
      ? character
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(addresses, null, 2).replace(/[\x7f-\x9f\u2000-\u206f]/g, escape)}\n`;
}

async function typescript({ addresses }: AddressBook): Promise<string> {
  const { typescriptModule } = await import('../../ets/typescript');
  return typescriptModule(addresses);
}

export function register(program: Command): void {
  program
    .command('addresses')
    .description('list the group addresses of an ETS project or export')
    .argument('<file>', 'a .knxproj, or a group address export as CSV, XML or ESF')
    .option('--password <password>', 'of a protected project (or KNX_PROJECT_PASSWORD, or a prompt)')
    .option('--encoding <name>', 'code page of an export that is not Unicode (default: windows-1252)')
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
    .action(async (file: string, flags: Flags) => {
      const book = await openProject(file, flags.password, flags.encoding);
      if (flags.json) process.stdout.write(json(book));
      else {
        process.stdout.write(flags.typescript ? await typescript(book) : table(book));
        process.stderr.write(summary(book));
      }
    });
}
