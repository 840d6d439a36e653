import { show } from './text';

/** What is wrong with an options object, if anything: a misspelt name would otherwise be ignored in silence. */
export function faultOfOptions(options: unknown, known: readonly string[]): string | undefined {
  // Values stay out of the message: one may be a password.
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    return `the options must be an object such as { ${known[0]} }`;
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  return unknown === undefined
    ? undefined
    : `unknown option ${show(unknown)}; there are: ${known.join(', ')}`;
}
