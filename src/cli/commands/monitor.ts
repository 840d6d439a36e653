import { stat } from 'node:fs/promises';
import { Option, type Command } from 'commander';
import { messageOf } from '../../common/errors';
import type { AddressDirectory } from '../../frames/directory';
import { RecordingWriter } from '../../recording/writer';
import { addGatewayOptions, projectOf } from '../gateway';
import { addMetricsOptions, metricsOf } from '../metrics';
import { showBus, type LiveFlags } from '../monitor/live';
import { showRecordings, type RecordedFlags } from '../monitor/recorded';
import { moment, spanOf, type Moment } from '../monitor/time';
import { View } from '../monitor/view';
import { planOf } from '../plan';
import { addRecordOptions } from '../record';
import { say } from '../say';
import { placeOf } from '../settings';
import { examples, integerFrom, repeated, UsageError } from '../usage';
import { addWebOptions, checkWebFlags } from '../web';

interface Flags extends LiveFlags, RecordedFlags {
  record?: string;
  maxSize?: number;
  keep?: number;
}

type TypedFlags = Omit<Flags, 'since' | 'until'> & { since?: Moment; until?: Moment };

const count = integerFrom(1, Number.MAX_SAFE_INTEGER);

async function identityOf(file: string): Promise<string | undefined> {
  const found = await stat(file, { bigint: true }).catch(() => undefined);
  return found && `${found.dev} ${found.ino}`;
}

async function checkRecordingFlags({ record, maxSize, keep, from, since, until }: Flags): Promise<void> {
  if (record === undefined && (maxSize ?? keep) !== undefined)
    throw new UsageError(`${maxSize ? '--max-size' : '--keep'} needs --record`);
  if (!from && (since ?? until)) throw new UsageError(`${since ? '--since' : '--until'} needs --from`);
  if (since && until && since >= until) throw new UsageError('--since must be earlier than --until');
  if (record === '-') throw new UsageError('--record needs a file; for a pipe there are --json and --csv');
  const target = record === undefined ? undefined : await identityOf(record);
  if (target && (await Promise.all((from ?? []).map(identityOf))).includes(target))
    throw new UsageError('--record and --from name the same file');
}

/** Addresses may follow the files of `--from`, as in `--from a.xml b.xml "1/2/*"`. This tells the two apart. */
async function sortOut(words: readonly string[]): Promise<{ files: string[]; addresses: string[] }> {
  const found = await Promise.all(words.map((word) => stat(word).catch(() => undefined)));
  const isFile = (word: string, index: number): boolean =>
    index === 0 || word === '-' || /\.xml$/i.test(word) || found[index]?.isDirectory() === false;
  return { files: words.filter(isFile), addresses: words.filter((word, index) => !isFile(word, index)) };
}

/** The addresses of the building file. A faulty one from the settings must not keep anybody from watching the bus. */
async function namesOfBuilding({ building }: Flags): Promise<AddressDirectory | undefined> {
  if (building === undefined) return undefined;
  try {
    const { bookOfPlan } = await import('../../building/address-book');
    return bookOfPlan((await planOf({ building }))!);
  } catch (error) {
    if (placeOf('building') === undefined) throw error;
    say(`knxwire: ${messageOf(error)}`);
    return undefined;
  }
}

async function monitor(given: string[], typed: TypedFlags): Promise<void> {
  const { files, addresses } = await sortOut(typed.from ?? []);
  const patterns = [...given, ...addresses];
  const { since, until } = spanOf(typed.since, typed.until);
  const flags: Flags = { ...typed, since, until, from: typed.from && files };
  // The token serves the metrics too.
  const tokenIsUsed = flags.web === undefined && (await metricsOf(flags));
  checkWebFlags(tokenIsUsed ? { ...flags, token: undefined } : flags);
  if (flags.from && flags.metrics !== undefined) throw new UsageError('a recording has no metrics');
  await checkRecordingFlags(flags);
  // Only the page's Rooms view is planned from the project.
  const objects = flags.web !== undefined && flags.building === undefined;
  const project = await projectOf(flags, { objects });
  const view = new View(patterns, flags, project, project ?? (await namesOfBuilding(flags)));
  const { record, maxSize, keep, from } = flags;
  const writer = record === undefined ? undefined : await RecordingWriter.open(record, { maxSize, keep });
  try {
    await (from ? showRecordings(from, flags, view, writer) : showBus(flags, view, writer));
  } finally {
    await writer?.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command('monitor')
    .description('show the telegrams of the bus as they come, or those of a recording')
    .argument('[address...]', 'only these: addresses, patterns such as 1/2/* or 1/2/10-20, or names')
    .option('-f, --filter <address>', 'the same as a flag; may be repeated', repeated)
    .option('--source <address>', 'only from this sender, such as 1.1.5 or 1.1.*; may be repeated', repeated)
    .option('--name <text>', 'only addresses whose name contains this; may be repeated', repeated)
    .option('-d, --dpt <type>', 'decode every value as this type')
    .option('-n, --count <number>', 'stop after so many telegrams', count)
    .option('--building <file>', 'a building file: names and types without a project, and the rooms of --web')
    .option('--busmonitor', 'show all that is on the wire: acknowledgements, repeats and damage')
    .addOption(new Option('--csv', 'print CSV that is safe to open in a spreadsheet').conflicts('json'));
  addRecordOptions(addGatewayOptions(command))
    .addOption(
      new Option('--from <file...>', 'show recordings in place of a bus, in this order; - is stdin')
        .argParser(repeated)
        .conflicts(['gateway', 'serial', 'busmonitor', 'keyring']),
    )
    .option('--since <time>', 'only the part from then on: 1h, yesterday, 03:40 or 2025-03-01T18:30', moment)
    .option('--until <time>', 'only the part before then', moment);
  addMetricsOptions(addWebOptions(command.optionsGroup('Web monitor:')))
    .addHelpText(
      'after',
      examples(
        'knxwire monitor --gateway 192.168.1.10',
        'knxwire monitor "1/2/*" --source 1.1.5 --project house.knxproj',
        'knxwire monitor --project house.knxproj --csv > telegrams.csv',
        'knxwire monitor --project house.knxproj --web',
        'knxwire monitor --building building.yaml --web',
        'knxwire monitor --busmonitor --record day.xml',
        'knxwire monitor --from day*.xml --since 03:40 --until 04:00',
        'knxwire monitor --from day.xml --project house.knxproj --web',
      ),
    )
    .action(monitor);
}
