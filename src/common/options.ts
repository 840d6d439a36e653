import { CodedError, KnxError } from './errors';
import { show } from './text';

/** The longest wait that a timer can count. */
export const MAX_MILLISECONDS = 2 ** 31 - 1;

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Forms and configuration files hand over an empty string for "not set". */
export function isUnset(value: unknown): value is undefined | null | '' {
  return value === undefined || value === null || value === '';
}

/** Decimal text as its number. Anything else is left as it is. */
export function fromDecimal(value: unknown): unknown {
  return typeof value === 'string' && /^\d+(\.\d+)?$/.test(value) ? Number(value) : value;
}

/** The keys that lead to a value in options, such as `['brightness', 'status_ga', 1]`. */
export type OptionPath = readonly (string | number)[];

/** Puts keys in front of the `details.path` of an error. */
export function placed<Thrown>(error: Thrown, path: OptionPath): Thrown {
  if (!(error instanceof CodedError)) return error;
  const { details } = error;
  return Object.assign(error, { details: { ...details, path: [...path, ...(details?.path ?? [])] } });
}

/** For the `catch` of a promise: its error is the fault of this option. */
export const rejectAt =
  (option: string) =>
  (error: unknown): never => {
    throw placed(error, [option]);
  };

/** Runs a check of the option at `path`, so that its error says where the fault is. */
export function atOption<T>(path: OptionPath, run: () => T): T {
  try {
    return run();
  } catch (error) {
    throw placed(error, path);
  }
}

/** What an option or an argument must be. */
export interface Rule<T> {
  /** Completes "must be …". */
  readonly expected: string;
  /** The value to use, or `undefined` if it breaks the rule. */
  read(this: void, value: unknown): T | undefined;
  /** A wrong value is named by its type alone, since it may be a password. */
  readonly secret?: boolean;
  /** `null` and `''` mean "not set". */
  readonly loose?: boolean;
}

/** A rule that takes the values which pass a test as they are. */
export function rule<T>(expected: string, test: (value: unknown) => boolean): Rule<T> {
  return { expected, read: (value) => (test(value) ? (value as T) : undefined) };
}

export const BOOLEAN = rule<boolean>('true or false', (value) => typeof value === 'boolean');
export const TEXT = rule<string>('a string', (value) => typeof value === 'string');
export const FUNCTION = rule<(...args: never[]) => unknown>(
  'a function',
  (value) => typeof value === 'function',
);
export const SIGNAL = rule<AbortSignal>('an AbortSignal', (value) => value instanceof AbortSignal);
export const OBJECT = secret(rule<Record<string, unknown>>('an object', isObject));
/** For a value that is checked where it is used. */
export const ANYTHING = rule<unknown>('anything', () => true);

export function between(min: number, max: number): Rule<number> {
  return rule(
    `a number from ${min} to ${max}`,
    (value) => typeof value === 'number' && value >= min && value <= max,
  );
}

export function whole(min: number, max: number): Rule<number> {
  const { read } = between(min, max);
  return rule(`a whole number from ${min} to ${max}`, (value) => Number.isInteger(read(value)));
}

export function milliseconds(min = 0): Rule<number> {
  return { ...between(min, MAX_MILLISECONDS), expected: `from ${min} to ${MAX_MILLISECONDS} milliseconds` };
}

export function oneOf<const T extends string | number | boolean>(...choices: readonly T[]): Rule<T> {
  return rule(`one of ${choices.join(', ')}`, (value) => choices.includes(value as T));
}

export function secret<T>(base: Rule<T>): Rule<T> {
  return { ...base, secret: true };
}

const LOOSE_BOOLEANS = new Map<unknown, boolean>([
  [1, true],
  ['true', true],
  [0, false],
  ['false', false],
]);

/** Also takes a value as forms and configuration files hand it over: `'3671'`, `'true'`, `1`, or `''` for "not set". */
export function loose<T>(base: Rule<T>): Rule<T> {
  const { read } = base;
  return {
    ...base,
    loose: true,
    read: (value) => read(value) ?? read(fromDecimal(value)) ?? read(LOOSE_BOOLEANS.get(value) ?? value),
  };
}

export type Rules = Readonly<Record<string, Rule<unknown>>>;

/** The options that were given, after their rules. */
export type Checked<R extends Rules> = {
  -readonly [Name in keyof R]?: R[Name] extends Rule<infer T> ? T : never;
};

type Wording = (name: string, expected: string, shown: string) => string;
type CheckCode = 'INVALID_OPTION' | 'INVALID_ARGUMENT';

function typeName(value: unknown): string {
  return value === null ? 'null' : Array.isArray(value) ? 'an array' : typeof value;
}

/** Checks what callers pass. Each bus has one, which throws the errors of that bus. */
export class Checker<Code extends string = never> {
  readonly #Error: new (code: Code | CheckCode, message: string) => Error;
  readonly #wording: Wording;

  constructor(
    errorClass: new (code: Code | CheckCode, message: string) => Error,
    wording: Wording = (name, expected, shown) => `${name} must be ${expected}, not ${shown}`,
  ) {
    this.#Error = errorClass;
    this.#wording = wording;
  }

  /** A value that must be given. Throws `INVALID_ARGUMENT`, or the code that is named. */
  argument<T>(name: string, value: unknown, wanted: Rule<T>, code: Code | CheckCode = 'INVALID_ARGUMENT'): T {
    const checked = wanted.read(value);
    if (checked !== undefined) return checked;
    const shown = wanted.secret ? typeName(value) : show(value);
    throw new this.#Error(code, this.#wording(name, wanted.expected, shown));
  }

  /** A value that may be left out. Throws `INVALID_OPTION`. `kind` is what messages call it. */
  option<T>(name: string, value: unknown, wanted: Rule<T>, kind = 'option'): T | undefined {
    if (value === undefined || (wanted.loose && isUnset(value))) return undefined;
    return atOption([name], () => this.argument(`the ${kind} ${name}`, value, wanted, 'INVALID_OPTION'));
  }

  /** Refuses anything but an object with these keys: a misspelt one would otherwise be ignored in silence. */
  keys(given: unknown, known: readonly string[], kind = 'option', owner?: string): void {
    if (!isObject(given))
      throw new this.#Error('INVALID_OPTION', `the ${kind}s must be an object, not ${typeName(given)}`);
    const unknown = Object.keys(given).find((name) => !known.includes(name));
    if (unknown === undefined) return;
    const error = new this.#Error(
      'INVALID_OPTION',
      `${owner ? `the ${kind}s of ${owner} have no` : `unknown ${kind}`} ${show(unknown)}; there are: ${known.join(', ')}`,
    );
    throw placed(error, [unknown]);
  }

  /** Checks the options that have a rule, and lets others pass. The result has no key for one that is not set. */
  known<R extends Rules>(given: object, rules: R, kind = 'option'): Checked<R> {
    const checked: Record<string, unknown> = {};
    for (const name in rules) {
      const value = this.option(name, (given as Record<string, unknown>)[name], rules[name]!, kind);
      if (value !== undefined) checked[name] = value;
    }
    return checked as Checked<R>;
  }

  /** Checks a whole options object: its keys, and each value that is set. */
  options<R extends Rules>(given: unknown, rules: R, kind = 'option'): Checked<R> {
    this.keys(given, Object.keys(rules), kind);
    return this.known(given as object, rules, kind);
  }
}

/** The checker of the KNX side. */
export const check = new Checker<KnxError['code']>(KnxError);
