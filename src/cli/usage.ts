import { InvalidArgumentError } from 'commander';
import { CodedError } from '../common/errors';

/** A mistake in how a command was called: exit status 2. */
export class UsageError extends CodedError<'USAGE'> {
  constructor(message: string) {
    super('USAGE', message);
  }
}

// Mistakes in the command's own words, as opposed to failures of the bus or of a file.
const USAGE_CODES = new Set([
  'USAGE',
  'INVALID_ADDRESS',
  'INVALID_OPTION',
  'INVALID_ARGUMENT',
  'UNKNOWN_NAME',
  'AMBIGUOUS_NAME',
  'UNKNOWN_DPT',
  'DPT_REQUIRED',
  'UNKNOWN_INTERFACE',
  'INVALID_VALUE',
  'VALUE_OUT_OF_RANGE',
  'PAYLOAD_TOO_LONG',
]);

/** The exit status for the code of an error. */
export const statusOf = (code: string): 1 | 2 => (USAGE_CODES.has(code) ? 2 : 1);

/** A parser for a flag that takes a whole number. */
export function integerFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text) || Number(text) < min || Number(text) > max) {
      throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`);
    }
    return Number(text);
  };
}

/** The examples under a command's help. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
