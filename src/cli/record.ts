import { InvalidArgumentError, type Command } from 'commander';
import { DEFAULT_MAX_SIZE, SMALLEST_MAX_SIZE } from '../recording/writer';
import { integerFrom } from './usage';

function size(text: string): number {
  const [, number, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmg]?)b?$/i.exec(text) ?? [];
  const bytes = Math.round(Number(number) * 1000 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()));
  if (bytes >= SMALLEST_MAX_SIZE && Number.isSafeInteger(bytes)) return bytes;
  throw new InvalidArgumentError(`Expected a size such as 50MB, of at least ${SMALLEST_MAX_SIZE / 1000}kB.`);
}

/** Adds the flags that record the bus to a command. */
export function addRecordOptions(command: Command): Command {
  return command
    .optionsGroup('Recordings:')
    .option('--record <file>', 'also write every telegram there, in the XML of ETS')
    .option('--max-size <size>', `begin a new file at this size (default: ${DEFAULT_MAX_SIZE / 1e6}MB)`, size)
    .option(
      '--keep <count>',
      'keep only so many full files (default: all)',
      integerFrom(1, Number.MAX_SAFE_INTEGER),
    );
}
