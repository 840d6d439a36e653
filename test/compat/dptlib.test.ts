import { createRequire } from 'node:module';
import { inspect, isDeepStrictEqual } from 'node:util';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { attempt, REFUSED, TYPES, withoutStacks } from '../dpt/support';
import { bytes } from '../support/bytes';
import { runProgram } from '../support/process';
import { seeded } from '../support/random';
import { DECODING_BUGS, ENCODING_BUGS, inputsOf } from './dptlib-bugs';
import * as ours from '../../src/compat/dptlib';

const theirs = createRequire(import.meta.url)('knx/src/dptlib');
const mainKeys = (library) => Object.keys(library).filter((key) => key.startsWith('DPT'));

describe('beside knx 2.5.4', () => {
  const ids = [
    ...mainKeys(theirs).flatMap((key) => [
      key,
      ...Object.keys(theirs[key].subtypes).map((sub) => `${key}.${sub}`),
    ]),
    ...['12.100', '13.016', '9.999', '238.600'].map((id) => `DPT${id}`),
  ];

  beforeAll(withoutStacks);
  beforeAll(() => {
    vi.spyOn(console, 'log').mockImplementation(() => {});
    vi.useFakeTimers({ toFake: ['Date'] });
    vi.stubEnv('TZ', 'America/New_York');
  });
  afterAll(() => {
    vi.restoreAllMocks();
    vi.useRealTimers();
    vi.unstubAllEnvs();
  });

  function theirResult(action) {
    try {
      return action() ?? REFUSED;
    } catch {
      return REFUSED;
    }
  }

  /** Every difference must be one of `bugs`, and each of those must show. */
  function compare(bugs, inputs, action) {
    const unexplained: string[] = [];
    const seen = new Set();
    for (const key of ids) {
      const [id, main] = [key.slice(3), parseInt(key.slice(3))];
      const random = seeded(key);
      let agreed = 0;
      for (const input of inputs(key, random)) {
        // Any day of one week, from Monday to Sunday.
        vi.setSystemTime(new Date(2024, 0, random.int(8, 14), 12, 0, 0, random.pick([0, 0, 0, 500])));
        const our = attempt(() => action(ours, key, input));
        const their = theirResult(() => action(theirs, key, input));
        if (isDeepStrictEqual(our, their)) {
          if (our !== REFUSED) agreed++;
          continue;
        }
        const bug = Object.keys(bugs).find((name) => bugs[name]({ id, main, input, our, their }));
        if (bug) seen.add(bug);
        else unexplained.push(inspect({ id, input, our, their }, { breakLength: Infinity }));
      }
      // Refusing everything must not pass. Of these, knx gets hardly a value right.
      if (!/^(8\.010|12\.100|13\.016|19|21\.002|237)/.test(id)) expect(agreed, id).toBeGreaterThan(0);
    }
    expect(unexplained.slice(0, 40)).toEqual([]);
    expect(Object.keys(bugs).filter((name) => !seen.has(name))).toEqual([]);
  }

  test('encoding differs only by its bugs', () => {
    compare(ENCODING_BUGS, inputsOf, (library, id, value) => {
      const apdu: ours.Apdu = {};
      library.populateAPDU(value, apdu, id);
      return apdu.data && { data: Buffer.from(apdu.data), bitlength: apdu.bitlength };
    });
  });

  // prettier-ignore
  test.for<[string, unknown]>([
    ['5.001', false], ['20.102', true], ['238', true], ['5', '0x10'], ['16.000', 'Tür'], ['4.001', 'ü'],
    ['2', { priority: 1, data: 0, id: 7 }], ['3', { decr_incr: 1, data: 1, id: 7 }],
    ['18', { save_recall: 0, scenenumber: 2, name: 'Dinner' }], ['232', { red: 1, green: 2, blue: 3, alpha: 1 }],
    ['21.001', { outofservice: 0, fault: 0, overridden: 0, inalarm: 1, alarmunack: 1, alarmeunack: 0, id: 7 }],
    ['11', { year: 2024, month: 0, day: 15, hour: 3 }], ['10', '12:30:45 GMT-0500 (Eastern Standard Time)'],
  ])('%s sends %o as it does', ([id, value]) => {
    const [our, their] = [ours, theirs].map((library) => {
      const apdu = {};
      library.populateAPDU(value, apdu, id);
      return apdu;
    });
    expect(our).toEqual(their);
  });

  test('decoding differs only by its bugs', () => {
    const payloads = (id, random) => {
      const length = Math.ceil(theirs.resolve(id).basetype.bitlength / 8);
      if (length === 1)
        return [...Array.from({ length: 256 }, (_, byte) => Buffer.of(byte)), bytes(''), bytes('0102')];
      const some = (top) => Buffer.from(Array.from({ length }, () => random.int(1, top)));
      const edges = [
        '',
        '01',
        '7fff',
        '7fc00000',
        '7f800000',
        '0c0000',
        '41'.padEnd(28, '0'),
        '7c010f2c00000000',
      ];
      return [
        ...edges.map(bytes),
        ...Array.from({ length: 200 }, () => some(random.pick([12, 59, 127, 255]))),
      ];
    };
    const resolved = new Map(
      [ours, theirs].map((library) => [library, new Map(ids.map((id) => [id, library.resolve(id)]))]),
    );
    compare(DECODING_BUGS, payloads, (library, id, payload) =>
      library.fromBuffer(payload, resolved.get(library)!.get(id)),
    );
  });

  test('the descriptions differ only where its own are wrong', () => {
    const differing: string[] = [];
    for (const key of ids.filter((id) => theirs.resolve(id).subtype)) {
      const [our, their] = [ours.resolve(key), theirs.resolve(key)];
      const outline = ({ id, subtypeid, basetype, formatAPDU, fromBuffer }) => [
        [id, subtypeid, basetype.bitlength, basetype.valuetype, basetype.signedness],
        [typeof formatAPDU, typeof fromBuffer],
      ];
      expect(outline(our)).toEqual(outline(their));
      if (key.startsWith('DPT238')) continue;
      expect(our.subtype).toBe(our.subtypes[our.subtypeid!]);
      for (const property of ['unit', 'enc', 'use', 'scalar_range', 'force_encoding']) {
        const value = their.subtype[property];
        const blank = !value || (Array.isArray(value) && value[0] == null);
        if (!blank && !isDeepStrictEqual(our.subtype![property], value))
          differing.push(`${key.slice(3)} ${property}`);
      }
    }
    // prettier-ignore
    expect(differing.sort()).toEqual([
      '1.100 enc', '1.100 use', '13.002 unit', '13.014 unit', '14.067 unit', '2.006 enc', '2.007 enc', '2.008 enc',
      '2.009 enc', '9.002 unit', '9.003 unit',
    ]);
    expect(Object.keys(ours.DPT238.subtypes)).toEqual(['600']);
    expect(ours.DPT2.subtypes['012'].name).toBe('DPT_Invert_Control');
    expect(ours.resolve('9.027').subtype).toMatchObject({ unit: '°F', range: [-459.6, 670433.28] });
  });
});

test('there is a key for every main type, and a resolved type is a plain copy', () => {
  expect(mainKeys(ours).sort()).toEqual([...new Set(TYPES.map(({ main }) => `DPT${main}`))].sort());
  expect(JSON.parse(JSON.stringify(ours.resolve(20.102))).subtypes['102'].enc[1]).toBe('Comfort');
  expect(ours.resolve('9.999')).toMatchObject({ id: 'DPT9', subtypeid: '999', subtype: undefined });
  expect(ours.fromBuffer(bytes('ff'), { ...ours.DPT5, subtype: ours.DPT5.subtypes['001'] })).toBe(100);
  expect(attempt(() => ours.fromBuffer(bytes('ff'), undefined as never))).toBe(REFUSED);
});

test('populateAPDU defaults to DPT 1, measures variable text, and leaves no data after an error', () => {
  expect(ours.populateAPDU(true, {})).toEqual({ data: bytes('01'), bitlength: 1 });
  expect(ours.populateAPDU('ab', {}, '28.001')).toEqual({ data: bytes('61 62 00'), bitlength: 24 });
  const apdu = {};
  expect(attempt(() => ours.populateAPDU(256, apdu, 5))).toBe(REFUSED);
  expect(apdu).toEqual({});
});

test('the built entry lists the types in the order of their numbers', async () => {
  const { stdout } = await runProgram(`console.log(Object.keys(require('knxwire/src/dptlib')).join(' '))`);
  expect(stdout).toMatch(/ DPT1 DPT2 .* DPT9 DPT10 .* DPT30 DPT206 .* DPT285\n$/);
});
