import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { parseBuilding } from '../../src/building/file/read';
import { parseYaml } from '../../src/common/yaml';

const planOf = (text: string) => parseBuilding(text, 'house.yaml').plan;
const lines = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join('\n');

test('an anchor may be used by every device', () => {
  const blind = (index: number) =>
    `- { kind: Cover, options: { ga: ${index + 1}, travelTime: ${index ? '*time' : '&time 30000'} } }`;
  const { devices } = planOf(`devices:\n${lines(300, blind)}`);
  expect(devices.map(({ options }) => options.travelTime)).toEqual(Array(300).fill(30_000));
});

test.for(
  [
    [
      `a0: &a0 x\n${lines(30, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`)}`,
      'more than a million values',
    ],
    [`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(1000)}]`, 'more than a million values'],
    ['devices: &self [*self]', 'no anchor &self'],
    [`devices: ${'['.repeat(1e6)}`, 'nested more than 64 levels'],
    [`devices:\n${'- '.repeat(1e6)}`, 'nested more than 64 levels'],
    [lines(1e5, (n) => `k${n}: 1`), 'more than 1000 keys'],
    ['---\n'.repeat(1e6), 'a second document'],
    [']'.repeat(1e6), 'not valid YAML'],
  ].map(([text, cause]) => ({ text, cause })),
)('a text that would not fit the memory is refused: $cause', ({ text, cause }) => {
  expect(() => planOf(text)).toThrow(
    expect.objectContaining({ code: 'INVALID_BUILDING', message: expect.stringContaining(cause) }),
  );
});

const LONG = {
  devices: Array.from({ length: 700 }, (_, index) => ({ kind: 'Cover', options: { ga: index + 1 } })),
};

test.for([
  { layout: 'dashes', text: stringify(LONG) },
  { layout: 'JSON', text: JSON.stringify(LONG, null, 1) },
])('a long list in $layout is read in pieces, and an error in one names its line', ({ text }) => {
  // The tokens of the whole text would not fit into this heap.
  expect(parseYaml(text, {}, 24e6).toJS()).toEqual(parse(text));
  expect(() => parseYaml(text, {}, 4e6)).toThrow('--max-old-space-size');
  const line = text.slice(0, text.indexOf(': 99\n')).split('\n').length;
  for (const wrong of [': 1/9/1\n', ': "\\q"\n'])
    expect(() => planOf(text.replace(': 99\n', wrong))).toThrow(`line ${line}:`);
});

test('one long value counts by its length and its lines', () => {
  for (const value of ['a/'.repeat(50_000), `|\n a${'\n'.repeat(10_000)} a`])
    expect(() => parseYaml(`room: ${value}`, {}, 6e6)).toThrow('--max-old-space-size');
});
