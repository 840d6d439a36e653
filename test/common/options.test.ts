import { expect, test } from 'vitest';
import { BOOLEAN, check, loose, milliseconds, oneOf, secret, TEXT, whole } from '../../src/common/options';

const RULES = {
  port: loose(whole(1, 65_535)),
  quick: loose(BOOLEAN),
  timeout: milliseconds(1),
  mode: oneOf('a', 'b'),
  password: secret(TEXT),
};

test.each([
  [
    { port: '3671', quick: 'false' },
    { port: 3671, quick: false },
  ],
  [
    { port: 1, quick: 1 },
    { port: 1, quick: true },
  ],
  [{ port: '', quick: null, timeout: undefined }, {}],
])('%j is taken as %j', (given, expected) => expect(check.options(given, RULES)).toStrictEqual(expected));

test.each([
  [{ port: 1.5 }, 'the option port must be a whole number from 1 to 65535, not 1.5'],
  [{ port: true }, 'not true'],
  [{ quick: 'no' }, "the option quick must be true or false, not 'no'"],
  [{ timeout: '5' }, "not '5'"],
  [{ timeout: NaN }, 'not NaN'],
  [{ mode: null }, 'one of a, b, not null'],
  [{ password: 4711 }, /must be a string, not number$/],
  [{ prot: 1 }, "unknown option 'prot'; there are: port, quick"],
  ['hunter2', /must be an object, not string$/],
])('%j is refused', (given, message) => {
  expect(() => check.options(given, RULES)).toThrow(message);
  expect(() => check.options(given, RULES)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
});
