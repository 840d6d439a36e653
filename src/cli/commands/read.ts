import type { Command } from 'commander';
import { KnxError } from '../../common/errors';
import { printable, show } from '../../common/text';
import type { Telegram } from '../../connection/telegram';
import { resolveDpt } from '../../dpt';
import type { AddressDirectory } from '../../frames/directory';
import { addGatewayOptions, projectOf, withConnection, type GatewayFlags } from '../gateway';
import { groupPattern, isPattern } from '../../frames/patterns';
import { showProgress } from '../progress';
import { say } from '../say';
import { formatTable } from '../table';
import { label, targetAt, targetOf, type Target } from '../target';
import { decodedAs, telegramJson, valueText } from '../telegram-output';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends GatewayFlags {
  dpt?: string;
  timeout: number;
}

/** Reads under way at once: enough to keep a bus busy while some addresses stay silent. */
const WINDOW = 256;

/** A pattern stands for the project's addresses that match it, or without a project for all that do. */
function expand(pattern: string, book: AddressDirectory | undefined): Target[] {
  const matches = groupPattern(pattern);
  const numbers = Array.from({ length: 0xffff }, (_, index) => index + 1);
  const found = numbers.filter((number) => matches(number) && (!book || book.get(number)));
  if (found.length === 0) throw new UsageError(`no address matches ${show(pattern)}`);
  return found.map((number) => targetAt(number, book));
}

function print(answers: readonly Telegram[], single: boolean, json: boolean | undefined): void {
  const named = answers.some(({ name }) => name !== undefined);
  const row = (answer: Telegram): string[] => [
    answer.destination,
    ...(named ? [answer.name ?? ''] : []),
    valueText(answer),
  ];
  if (json) process.stdout.write(answers.map(telegramJson).join(''));
  else if (single)
    process.stdout.write(answers.map((answer) => `${printable(valueText(answer))}\n`).join(''));
  else process.stdout.write(formatTable(answers.map(row)));
}

async function read(given: string[], flags: Flags): Promise<void> {
  const addressBook = await projectOf(flags, { objects: false, only: given });
  const type = flags.dpt === undefined ? undefined : resolveDpt(flags.dpt);
  const all = given.flatMap((text) =>
    isPattern(text) ? expand(text, addressBook) : [targetOf(text, addressBook)],
  );
  const targets = [...new Map(all.map((target) => [target.number, target])).values()];
  const single = given.length === 1 && !given.some(isPattern);

  await withConnection(flags, { addressBook }, async (connection, signal) => {
    const results = new Map<Target, Telegram | KnxError>();
    const waiting = targets.values();
    const worker = async (): Promise<void> => {
      for (const target of waiting) {
        if (signal.aborted) return;
        const reading = connection.readTelegram(target.number, {
          timeout: flags.timeout,
          signal,
          background: false,
        });
        results.set(
          target,
          await reading.then(
            (answer) => (type ? decodedAs(answer, type) : answer),
            (error: KnxError) => error,
          ),
        );
        if (!signal.aborted && targets.length > 1) showProgress(results.size, targets.length, 'addresses');
      }
    };
    await Promise.all(Array.from({ length: Math.min(WINDOW, targets.length) }, worker));

    const answers: Telegram[] = [];
    const silent: string[] = [];
    const problems: string[] = [];
    for (const target of targets) {
      const result = results.get(target);
      if (!(result instanceof KnxError)) {
        if (result) answers.push(result);
        if (result?.error) problems.push(`${label(target)}: ${result.error.message}`);
      } else if (!single && (result.code === 'READ_TIMEOUT' || result.code === 'NOT_CONFIRMED')) {
        silent.push(`  ${label(target)}`);
      } else if (result.code !== 'ABORTED') {
        problems.push(result.message);
      }
    }
    print(answers, single, flags.json);
    for (const problem of problems) say(`knxwire: ${problem}`);
    if (silent.length > 0)
      [`knxwire: ${silent.length} of ${targets.length} addresses did not answer:`, ...silent].forEach(say);
    if (signal.aborted) say('knxwire: interrupted');
    if (problems.length > 0 || answers.length < targets.length) process.exitCode = 1;
  });
}

export function register(program: Command): void {
  const command = program
    .command('read')
    .description('ask group addresses for their values')
    .argument('<address...>', 'group addresses, patterns such as 1/2/*, or names with --project')
    .option('-d, --dpt <type>', 'datapoint type; without it or a project, the bytes are shown')
    .option('--timeout <ms>', 'how long to wait for each response', integerFrom(1, 3_600_000), 3000);
  addGatewayOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire read 2/1/0 --dpt 9.001 --gateway 192.168.1.10',
        'knxwire read "Kitchen temperature" --project house.knxproj',
        'knxwire read "2/1/*" --project house.knxproj --json',
      ),
    )
    .action(read);
}
