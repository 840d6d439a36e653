import { show } from './text';

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Forms and configuration files hand over an empty string for "not set". */
export function isUnset(value: unknown): value is undefined | null | '' {
  return value === undefined || value === null || value === '';
}

/** What is wrong with an options object, if anything: a misspelt name would otherwise be ignored in silence. */
export function faultOfOptions(options: unknown, known: readonly string[]): string | undefined {
  // Values stay out of the message: one may be a password.
  if (!isObject(options)) {
    return `the options must be an object such as { ${known[0]} }`;
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  return unknown === undefined
    ? undefined
    : `unknown option ${show(unknown)}; there are: ${known.join(', ')}`;
}
