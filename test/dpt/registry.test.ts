import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { dpt, legacyView, resolveDpt } from '../../src/dpt';
import { bytes } from '../support/bytes';
import { needShared } from '../support/needs';
import { seeded } from '../support/random';
import { attempt, failure, REFUSED, TYPES, withoutStacks } from './support';

describe('ids', () => {
  test('every type is found by every spelling', () => {
    for (const { id, main, name } of TYPES) {
      const sub = id.split('.')[1];
      const ets = sub ? `DPST-${main}-${Number(sub)}` : `DPT-${main}`;
      for (const spelling of [
        id,
        `DPT${id}`,
        `dpt${id}`,
        ets,
        name,
        name.toUpperCase(),
        name.replace('DPT_', ''),
      ])
        expect(resolveDpt(spelling).id).toBe(id);
    }
  });

  test('a number has lost its trailing zeros, and a string has not', () => {
    const ids = [9, 9.001, 9.01, 232.6, 14.12, 20.1, 5.1, '5.1', ' 5.001 '].map((id) => resolveDpt(id).id);
    expect(ids).toEqual(['9', '9.001', '9.010', '232.600', '14.1200', '20.100', '5.100', '5.001', '5.001']);
  });

  test.for([
    [undefined],
    [null],
    [''],
    [0],
    [-9],
    [NaN],
    ['9.'],
    ['9.001x'],
    ['DPT'],
    ['constructor'],
    [[9]],
    [31],
  ])('%o is no type', ([id]) => {
    expect(failure(() => resolveDpt(id)).code).toBe('UNKNOWN_DPT');
  });

  test('no two subtypes of a main type look alike in a menu', () => {
    const entries = TYPES.filter(({ id }) => id.includes('.')).map(
      (type) => `${type.main} ${type.description}`,
    );
    expect(
      entries.filter((entry, i) => entries.indexOf(entry) !== i || entry.endsWith('(undefined)')),
    ).toEqual([]);
  });

  test('a description cannot be used to change the type', () => {
    const { labels, fields } = { ...dpt.describe('20.102'), fields: dpt.describe('10').fields! };
    expect([labels, fields, ...fields].every(Object.isFrozen)).toBe(true);
    legacyView('20.102').subtype!.enc![1] = 'changed';
    expect(legacyView('20.102').subtype!.enc![1]).toBe('Comfort');
  });
});

describe('against the master data', () => {
  const rows = (context) =>
    readFileSync(needShared(context, 'dpt-catalog.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));

  test('every subtype has its name, width, unit and labels', (context) => {
    const units = { 'counter pulses': 'pulses', Lux: 'lux', 'fan stage': '', 'cos Φ': '', '1/ls': 'l/s' };
    const letters = (name) => name.replace(/^DPT_|[\s_]/g, '').toLowerCase();
    const all = rows(context);
    expect(all).toHaveLength(331);
    for (const { id, name, bits, fields } of all) {
      const type = dpt.describe(id);
      expect([type.id, letters(type.name)]).toEqual([id, letters(name)]);
      if (!type.variableLength) expect(type.bits, id).toBe(bits);
      const [{ unit = '', values = {}, coefficient }] = fields;
      if (fields.length > 1) continue;
      // The master data calls 13.002 m³/h, though it counts steps of 0.0001 m³/h.
      if (id === '13.002') expect(type.unit).toBe('dl/h');
      else if (!(coefficient > 2)) expect(type.unit ?? '', id).toBe(units[unit] ?? unit);
      if (type.kind === 'enumeration')
        expect(Object.keys(type.labels!), id).toEqual(
          Object.keys(values).filter((key) => values[key] !== 'reserved'),
        );
    }
  });

  test('records use the bits that are not reserved, and no others', (context) => {
    for (const { id, bits, fields } of rows(context)) {
      if (!['record', 'colour'].includes(dpt.describe(id).kind)) continue;
      const wanted = fields
        .map(({ kind, width = 1 }) => (kind === 'Reserved' ? '0' : '1').repeat(width))
        .join('');
      const length = Math.ceil(bits / 8);
      const read = (all: bigint) =>
        attempt(() => dpt.decode(id, Buffer.from(all.toString(16).padStart(length * 2, '0'), 'hex')));
      // Validity bits hide fields, so a bit counts as used if it matters in any of several payloads.
      // The sixes are there because 6 and 7 are different percentages, and 0 and 1 are not.
      const sixes = BigInt(`0x${'06'.repeat(length)}`);
      const bases = [0n, 1n, 0xffn, 0xc000n, 0xffff0000n, sixes | 0xffn, sixes | 0xc000n].map((base) =>
        BigInt.asUintN(bits, base),
      );
      const used = Array.from({ length: bits }, (_, i) => {
        const bit = 1n << BigInt(bits - 1 - i);
        return Number(bases.some((base) => !isDeepStrictEqual(read(base), read(base ^ bit))));
      });
      expect(used.join(''), id).toBe(wanted);
    }
  });
});

describe('round trips', () => {
  beforeAll(withoutStacks);

  const small = TYPES.filter(({ kind, bits }) => kind === 'number' && bits <= 16);

  test('every payload of every 1- and 2-byte number', () => {
    const wrong: string[] = [];
    for (const { id, main, bits, min, max } of small) {
      const { decode, encode } = resolveDpt(id);
      const whole = resolveDpt(main);
      // Several payloads mean one value in DPT 9, and in the percent of 5.001.
      const exact = main !== 9 && id !== '5.001';
      const payload = Buffer.alloc(Math.ceil(bits / 8));
      for (let raw = 0; raw < 2 ** bits; raw++) {
        payload.writeUIntBE(raw, 0, payload.length);
        const unlimited = main === 9 ? (whole.decode(payload) as number) : raw;
        if (
          (main === 9 && unlimited < min!) ||
          (bits === 8 && ['5.006', '17', '17.001'].includes(id) && raw > max!)
        ) {
          // Refusals are slow, so of DPT 9's values below the minimum only some are tried.
          if ((bits === 8 || raw % 211 === 0) && attempt(() => decode(payload)) !== REFUSED)
            wrong.push(`${id} ${raw}`);
          continue;
        }
        const value = decode(payload);
        if (value === null && raw === 0x7fff) continue;
        const again = encode(value);
        if (exact ? again.readUIntBE(0, again.length) !== raw : decode(again) !== value)
          wrong.push(`${id} ${raw}`);
      }
    }
    expect(small.length).toBeGreaterThan(60);
    expect(wrong).toEqual([]);
  });

  test('every whole percent', () => {
    for (let percent = 0; percent <= 100; percent++)
      expect(dpt.decode('5.001', dpt.encode('5.001', percent))).toBe(percent);
  });

  test('DPT 9 picks the nearest value on both sides of every gap', () => {
    const hundredths = new Set<number>();
    for (let exponent = 0; exponent < 16; exponent++)
      for (let mantissa = -2048; mantissa < 2048; mantissa++) hundredths.add(mantissa * 2 ** exponent);
    const values = [...hundredths].sort((a, b) => a - b).slice(0, -1);
    const sent = (value: number) => dpt.decode(9, dpt.encode(9, value / 100));
    const wrong = values.slice(1).filter((high, i) => {
      const low = values[i];
      return (
        sent(low + (high - low) * 0.499) !== low / 100 || sent(low + (high - low) * 0.501) !== high / 100
      );
    });
    expect(wrong).toEqual([]);
  });

  /** Random bytes of a type's length. Small ones are likelier to be in range. */
  function payloadOf({ main, bits, variableLength, labels }, random) {
    if (labels && bits > 1) return Buffer.from([Number(random.pick(Object.keys(labels)))]);
    if ([4, 16, 24, 28, 234].includes(main)) {
      const text = Array.from({ length: variableLength ? random.int(1, 40) : bits / 8 }, () =>
        random.int(60, 126),
      );
      return Buffer.from(text);
    }
    const top = () => random.pick([1, 3, 12, 59, 255]);
    return Buffer.from(Array.from({ length: Math.ceil(bits / 8) }, () => random.int(0, top())));
  }

  test('every type: random payloads survive as values, as fields and as text', () => {
    const options = { timeZone: 'UTC' };
    const wrong: unknown[] = [];
    for (const type of TYPES) {
      const { id, main } = type;
      const random = seeded(id);
      let tried = 0;
      for (let n = 0; tried < 20 && n < 3000; n++) {
        const payload = payloadOf(type, random);
        const value = attempt(() => dpt.decode(id, payload, options));
        if (value === REFUSED || value === null) continue;
        // 24:00:00 on the last day of 2155 reads as a Date that cannot be sent.
        if (main === 19 && payload[0] === 255) continue;
        tried++;
        const again = dpt.encode(id, value, options);
        const text = dpt.format(id, value, options);
        const parsed = dpt.parse(id, text, options);
        const same =
          isDeepStrictEqual(dpt.decode(id, again, options), value) &&
          (dpt.encode(id, parsed, options).equals(again) || text === 'Stop');
        if (!same) wrong.push([id, payload, text]);
        if (!(value instanceof Date)) continue;
        const fields = dpt.fields(id, payload);
        if (!isDeepStrictEqual(dpt.fields(id, dpt.encode(id, fields)), fields))
          wrong.push([id, payload, fields]);
      }
      expect(tried, id).toBe(20);
    }
    expect(wrong).toEqual([]);
  });

  test('every type: any bytes and damaged text give a value or a coded error', () => {
    let refused = 0;
    for (const type of TYPES) {
      const random = seeded(`damaged ${type.id}`);
      for (let n = 0; n < 6; n++) {
        const value = attempt(() => dpt.decode(type.id, random.bytes(Math.ceil(type.bits / 8))));
        const shown = value === REFUSED ? 'x=1' : attempt(() => dpt.format(type.id, value));
        const text = random.mutate(Buffer.from(String(shown))).toString();
        const parsed = attempt(() => dpt.parse(type.id, text));
        if (parsed === REFUSED) refused++;
        else expect(dpt.encode(type.id, parsed).length).toBeGreaterThan(0);
      }
    }
    expect(refused).toBeGreaterThan(500);
  });
});

describe('types of your own', () => {
  const tenths = {
    bits: 8,
    encode(value: number) {
      if (!(value >= 0 && value <= 25.5)) throw new RangeError('too much');
      return Uint8Array.of(value * 10);
    },
    decode: (payload: Buffer) => payload.readUInt8() / 10,
  };

  test('a subtype takes over from the main type that stood in for it', () => {
    expect(dpt.encode('5.60001', 2)).toEqual(bytes('02'));
    dpt.register({ ...tenths, id: '5.60001', name: 'Tenths', kind: 'number', unit: 'bar' });
    expect(dpt.encode('DPST-5-60001', 2)).toEqual(bytes('14'));
    expect(dpt.decode('tenths', Uint8Array.of(15))).toBe(1.5);
    expect(dpt.parse('5.60001', dpt.format('5.60001', 1.5))).toBe(1.5);
    expect(legacyView(5).subtypes['60001']).toMatchObject({ name: 'Tenths', unit: 'bar' });
    expect(failure(() => dpt.parse('5.60001', 'much')).code).toBe('INVALID_VALUE');
    expect(failure(() => dpt.encode('5.60001', 26))).toMatchObject({
      code: 'INVALID_VALUE',
      message: 'DPT 5.60001 cannot encode 26: too much',
      cause: expect.any(RangeError),
    });
    expect(failure(() => dpt.decode('5.60001', bytes('01 02'))).code).toBe('INVALID_LENGTH');
  });

  test('a main type serves its subtypes, and can be replaced', () => {
    dpt.register({ ...tenths, id: 900 });
    expect(dpt.decode('900.007', bytes('0a'))).toBe(1);
    dpt.register({ ...tenths, id: 900, decode: () => 7, format: () => 'seven', parse: () => 7 });
    expect(dpt.decode('900.007', bytes('0a'))).toBe(7);
    expect([dpt.format(900, 7), dpt.parse(900, 'x')]).toEqual(['seven', 7]);
  });

  test.for([[undefined], [[1]], [bytes('01 02')], [bytes('40')]])(
    'an encoder may not return %o',
    ([result]) => {
      dpt.register({ ...tenths, id: 901, bits: 6, encode: () => result as never });
      expect(failure(() => dpt.encode(901, 1)).message).toContain('its encoder returned');
    },
  );

  // prettier-ignore
  test.for([
    { id: '9.001' }, { id: 'mine' }, { name: 'Value_Temp' }, { name: '9' }, { bits: 7 }, { bits: 0 }, { bits: 2048 },
    { decode: undefined }, { units: 'bar' }, { kind: 'color' }, { bits: 4, variableLength: true },
  ])('the definition %o is refused', (change) => {
    expect(failure(() => dpt.register({ ...tenths, id: 902, ...change } as never)).code).toBe('INVALID_ARGUMENT');
    expect(failure(() => resolveDpt(902)).code).toBe('UNKNOWN_DPT');
  });
});
