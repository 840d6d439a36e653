import { once } from 'node:events';
import { Option, type Command } from 'commander';
import { Connection } from '../../connection';
import type { Telegram } from '../../connection/telegram';
import { resolveDpt } from '../../dpt';
import { parseGroupAddress, parseIndividualAddress } from '../../frames/address';
import type { AddressDirectory } from '../../frames/directory';
import {
  addGatewayOptions,
  narrate,
  prepare,
  projectOf,
  withConnection,
  type GatewayFlags,
} from '../gateway';
import { groupPattern, individualPattern, isPattern, type AddressTest } from '../patterns';
import { say } from '../say';
import { targetOf } from '../target';
import { CSV_HEADER, decodedAs, telegramCsv, telegramJson, telegramLines } from '../telegram-output';
import { examples, integerFrom, UsageError } from '../usage';
import { addWebOptions, checkWebFlags, serveWeb, type WebFlags } from '../web';

interface Flags extends GatewayFlags, WebFlags {
  filter?: string[];
  source?: string[];
  name?: string[];
  dpt?: string;
  csv?: boolean;
  count?: number;
}

const collect = (value: string, values: string[] = []): string[] => [...values, value];
const folded = (text: string): string => text.normalize().toLowerCase();

function destinationTest(text: string, book: AddressDirectory | undefined): AddressTest {
  if (isPattern(text)) return groupPattern(text);
  const { number } = targetOf(text, book);
  return (address) => address === number;
}

/** A telegram passes if it meets one of each kind of filter that is given. */
function filterOf(
  patterns: string[],
  flags: Flags,
  book: AddressDirectory | undefined,
): (telegram: Telegram) => boolean {
  if (flags.name && !book) throw new UsageError('--name needs --project');
  const destinations = [...patterns, ...(flags.filter ?? [])].map((text) => destinationTest(text, book));
  const sources = (flags.source ?? []).map(individualPattern);
  const names = (flags.name ?? []).map(folded);
  const some = <T>(tests: T[], passes: (test: T) => boolean): boolean =>
    tests.length === 0 || tests.some(passes);
  return ({ destination, source, name = '' }) =>
    some(destinations, (test) => !destination.includes('.') && test(parseGroupAddress(destination))) &&
    some(sources, (test) => test(parseIndividualAddress(source))) &&
    some(names, (part) => folded(name).includes(part));
}

async function monitor(patterns: string[], flags: Flags): Promise<void> {
  checkWebFlags(flags);
  const addressBook = await projectOf(flags);
  const passes = filterOf(patterns, flags, addressBook);
  const type = flags.dpt === undefined ? undefined : resolveDpt(flags.dpt);
  const line = flags.json ? telegramJson : flags.csv ? telegramCsv : telegramLines(addressBook);

  const print = async (connection: Connection, signal: AbortSignal): Promise<void> => {
    let left = flags.count ?? Infinity;
    if (flags.csv) process.stdout.write(CSV_HEADER);
    for await (const telegram of connection.telegrams({ signal })) {
      if (!passes(telegram)) continue;
      const room = process.stdout.write(line(type ? decodedAs(telegram, type) : telegram));
      if (--left === 0) return;
      // A reader that went away aborts the signal, which ends the loop.
      if (!room) await once(process.stdout, 'drain', { signal }).catch(() => {});
    }
  };

  if (flags.web === undefined) {
    return withConnection(flags, { addressBook }, (connection, signal) => {
      const { addrstring, port } = connection.remoteEndpoint;
      say(`Listening to ${addrstring}:${port} as ${connection.individualAddress}. Ctrl-C stops it.`);
      return print(connection, signal);
    });
  }

  // The page shows the state of the link, so it is served before the gateway answers.
  const { spec, signal } = await prepare(flags);
  const connection = new Connection({ ...spec, addressBook, localEcho: true, manualConnect: true });
  const web = await serveWeb(connection, flags);
  try {
    narrate(connection);
    await print(connection.Connect(), signal);
  } finally {
    await Promise.all([web.close(), connection.close()]);
  }
}

export function register(program: Command): void {
  const command = program
    .command('monitor')
    .description('show the telegrams of the bus as they come')
    .argument('[address...]', 'only these: addresses, patterns such as 1/2/* or 1/2/10-20, or names')
    .option('-f, --filter <address>', 'the same as a flag; may be repeated', collect)
    .option('--source <address>', 'only from this sender, such as 1.1.5 or 1.1.*; may be repeated', collect)
    .option('--name <text>', 'only addresses whose name contains this; may be repeated', collect)
    .option('-d, --dpt <type>', 'decode every value as this type')
    .option('-n, --count <number>', 'stop after so many telegrams', integerFrom(1, Number.MAX_SAFE_INTEGER))
    .addOption(new Option('--csv', 'print CSV that is safe to open in a spreadsheet').conflicts('json'));
  addWebOptions(addGatewayOptions(command).optionsGroup('Web monitor:'))
    .addHelpText(
      'after',
      examples(
        'knxwire monitor --gateway 192.168.1.10',
        'knxwire monitor "1/2/*" --source 1.1.5 --project house.knxproj',
        'knxwire monitor --project house.knxproj --csv > telegrams.csv',
        'knxwire monitor --project house.knxproj --web',
      ),
    )
    .action(monitor);
}
