import type { Command } from 'commander';
import { show, toJson } from '../../common/text';
import { dpt, type DptInfo } from '../../dpt';
import { searchTypes } from '../dpt-search';
import { rangeOf, sizeOf, takes } from '../dpt-wording';
import { say } from '../say';
import { formatTable } from '../table';
import { examples } from '../usage';

/** The one subtype that the text is an id or the standard's name of. */
function namedBy(text: string): DptInfo | undefined {
  if (!/^DPT_\p{L}|\d[.-]\d+$/iu.test(text)) return undefined;
  let type: DptInfo;
  try {
    type = dpt.describe(text);
  } catch {
    return undefined;
  }
  if (type.id.includes('.')) return type;
  if (searchTypes(text).length > 0) return undefined;
  say(`The subtype ${text} is not listed. It is read and written as its main type.`);
  return type;
}

function details(type: DptInfo): string {
  const fields = type.kind === 'record' || type.kind === 'colour' ? (type.fields ?? []) : [];
  return formatTable([
    ['Type', `${type.id} (${type.name})`],
    ['Description', type.description],
    ['Size', sizeOf(type)],
    ['Takes', takes(type)],
    ...fields.map((field) => [`  ${field.name}=`, rangeOf(field) + (field.optional ? ' (optional)' : '')]),
  ]);
}

function list(types: readonly DptInfo[]): string {
  const rows = types.map((type) => [type.id, type.description, takes(type)]);
  return formatTable([['Type', 'Description', 'Takes'], ...rows]);
}

function search(words: string[], { json }: { json?: boolean }): void {
  const text = words.join(' ');
  const named = namedBy(text);
  const types = named ? [named] : words.length === 0 ? dpt.list() : searchTypes(text);
  if (json)
    process.stdout.write(
      `${toJson(
        types.map((type) => ({ ...type, takes: takes(type) })),
        2,
      )}\n`,
    );
  else if (types.length > 0) process.stdout.write(named ? details(named) : list(types));
  if (types.length > 0) return;
  say(`knxwire: no datapoint type matches ${show(text)}; "knxwire dpt" lists them all`);
  process.exitCode = 1;
}

export function register(program: Command): void {
  program
    .command('dpt')
    .description('search the datapoint types, and show what each takes')
    .argument('[type...]', 'words, a unit, a main type, or the id of one type')
    .option('--json', 'print an array of objects')
    .addHelpText('after', examples('knxwire dpt temperature', 'knxwire dpt 9', 'knxwire dpt 20.102'))
    .action(search);
}
