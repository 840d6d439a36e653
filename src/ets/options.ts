import { KnxError } from '../common/errors';
import { show } from '../common/text';

/** Refuses anything but an object with the given keys. Values stay out of the message: one may be a password. */
export function checkOptions(options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new KnxError('INVALID_OPTION', `the options must be an object such as { ${known[0]} }`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    throw new KnxError('INVALID_OPTION', `unknown option ${show(unknown)}; there are: ${known.join(', ')}`);
  }
}
