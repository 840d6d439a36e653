import { InvalidArgumentError } from 'commander';
import { CodedError, WRONG_REQUEST } from '../common/errors';

/** A mistake in how a command was called: exit status 2. */
export class UsageError extends CodedError<'USAGE'> {
  constructor(message: string) {
    super('USAGE', message);
  }
}

const USAGE_CODES = new Set([...WRONG_REQUEST, 'USAGE', 'DPT_REQUIRED', 'UNKNOWN_INTERFACE']);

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

/** A parser for a flag that may be repeated. */
export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** The examples under a command's help. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
