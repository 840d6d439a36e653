import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { planBuilding, readPlan } from '../../src/building';
import { parseBuilding } from '../../src/building/file/read';
import { buildingSchema } from '../../src/building/file/schema';
import { buildingText } from '../../src/building/file/write';
import { AddressBook } from '../../src/ets';
import { scratch } from '../support/process';
import { pair } from './books';

const planOf = (text: string) => parseBuilding(text, 'house.yaml').plan;
const SAMPLE = join(__dirname, 'version-1.yaml');

const GOOD = `devices:
  - kind: Dimmer
    name: Hall
    options:
      ga: 1/0/1
      brightness:
        ga: 1/0/2
        status_ga: 1/0/3
  - kind: Cover
    options:
      ga: 2/0/1
      travelTime: 9000
`;

// What is replaced, by what, and the line and the cause of the error. The schema finds the first eight too.
const FAULTS = [
  ['devices', 'device', 1, "unknown key 'device'; did you mean devices?"],
  ['name: Hall', 'shure: false', 3, "unknown key 'shure'; did you mean sure?"],
  ['name: Hall', 'sure: no', 3, "sure must be true or false, not 'no'"],
  ['name: Hall', 'id: a/b', 3, 'id must be at most 64 letters'],
  ['Cover', 'cover', 9, "unknown kind 'cover'; did you mean Cover?"],
  ['brightness', 'brigthness', 6, "'brigthness'"],
  ['status_ga', 'status', 8, "'status'"],
  ['- kind: Cover', '- name: Blind', 9, 'the device has no kind'],
  ['1/0/3', '1/8/3', 8, 'the middle group is at most 7'],
  ['9000', 'long', 12, 'travelTime'],
  ['status_ga: 1/0/3', 'dpt: 9.001', 8, 'dpt of brightness'],
  ['status_ga', 'ga', 8, 'this key is given twice'],
  ['    name', '\tname', 3, 'not valid YAML'],
  [/kind: (\w+)/g, 'id: same\n    kind: $1', 10, 'an earlier device has the id same too'],
  ['name: Hall', 'name:\u00a0Hall', 3, 'a no-break space'],
  [GOOD, '# nothing', 1, 'the file is empty'],
  [GOOD, '"Lamp";"1/0/1"', 1, ''],
] as const;

describe('a building file', () => {
  test('of version 1 opens whole', async () => {
    expect(await readPlan(SAMPLE)).toEqual({
      format: 'knxwire-building',
      version: 1,
      devices: [
        {
          id: '1-0-10',
          name: 'Over the table',
          room: 'Dining',
          kind: 'Dimmer',
          sure: true,
          why: 'names and types',
          options: { ...pair('1/0/10', '1/1/10'), brightness: pair('1/0/12', '1/1/12') },
        },
        {
          id: '2-0-1',
          name: '2/0/1',
          room: null,
          kind: 'Cover',
          sure: true,
          why: '',
          options: { ga: '2/0/1', travelTime: 20_000 },
        },
      ],
      unused: ['4/7/1'],
    });
  });

  test('of a later version says so, whatever else it holds', () => {
    expect(() => planOf('zones: []\nversion: 2')).toThrow(
      expect.objectContaining({ code: 'UNSUPPORTED_VERSION', details: { file: 'house.yaml', line: 2 } }),
    );
  });

  test.for(FAULTS)('with %s as %s names line %i', ([right, wrong, line, cause]) => {
    expect(() => planOf(GOOD.replace(right, wrong))).toThrow(
      expect.objectContaining({
        code: 'INVALID_BUILDING',
        details: { file: 'house.yaml', line },
        message: expect.stringContaining(cause),
      }),
    );
  });

  test('takes numbers as they are written, and makes ids that differ', () => {
    const { devices } = planOf(
      'devices:\n- { kind: Sensor, name: 1.10, room: 007, options: { ga: 1/0/1, dpt: 5.010 } }\n- { kind: BinarySwitch, options: { ga: 1/0/1 } }\n- { kind: BinarySwitch, options: { ga: Küche Licht } }',
    );
    expect(devices).toMatchObject([
      { id: '1-0-1', name: '1.10', room: '007', options: { dpt: '5.010' } },
      { id: '1-0-1_2' },
      { id: 'kuche-licht' },
    ]);
  });

  test('is read as editors and shells save it, or says what to do', async () => {
    const text = GOOD.replace('Hall', 'Küche');
    const read = (bytes: string | Buffer) => {
      const path = join(scratch(), 'house.yaml');
      writeFileSync(path, bytes);
      return readPlan(path);
    };
    const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
    for (const saved of [
      `\ufeff${text}`,
      text.replaceAll('\n', '\r\n'),
      wide,
      Buffer.from(wide).swap16(),
      JSON.stringify(planOf(text), null, '\t'),
    ])
      expect(await read(saved)).toEqual(planOf(text));
    await expect(read(Buffer.from(text, 'latin1'))).rejects.toThrow(
      'house.yaml, line 3: the text is in an old code page',
    );
    await expect(readPlan('nowhere.yaml')).rejects.toMatchObject({ code: 'FILE_UNREADABLE' });
  });

  test.for(['three-level', 'two-level', 'free'] as const)(
    'holds a plan with any names, in the %s style',
    (style) => {
      const names = [
        'yes',
        '1.10',
        'a: b # c',
        '"q" \\ \'r\'',
        'x\ny',
        '\u001b[31m\u202e\u0085',
        '- [x]',
        '#~ 1-0-1 abc',
        '厨房',
      ];
      const entries = names.flatMap((name, index) => [
        { address: index + 1, name, dpt: '9.004' },
        { address: index + 100, name },
      ]);
      const book = new AddressBook(entries, { style });
      const plan = planBuilding(book);
      const text = buildingText(plan, book);
      expect(plan.devices).toHaveLength(names.length);
      expect(planOf(text)).toEqual(plan);
      expect(parse(text)).toEqual(plan);
      expect(text).not.toMatch(/[^\n\P{Cc}]|\u202e/u);
    },
  );
});

describe('the JSON Schema', () => {
  const valid = new Ajv({ allowUnionTypes: true, strictTypes: false }).compile(buildingSchema());

  test('takes what the reader takes', async () => {
    expect([valid(parse(GOOD)), valid(await readPlan(SAMPLE))]).toEqual([true, true]);
  });

  test.for(FAULTS.slice(0, 8))('refuses %s as %s', ([right, wrong]) => {
    expect(valid(parse(GOOD.replace(right, wrong)))).toBe(false);
  });
});
