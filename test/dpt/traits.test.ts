import { expect, test } from 'vitest';
import { dpt, resolveDpt } from '../../src/dpt';
import { encodeChecked } from '../../src/dpt/checked';
import { actsAgain, isEvent, knownType, onlyGivesOrders } from '../../src/dpt/traits';

const traits = (id) => [actsAgain(id), isEvent(id), onlyGivesOrders(id)];

test.each([
  ['1.007 1.015 1.016 1.017 3 3.008 DPT3.007 18 DPST-18-1 250.600 252.600 253 254.600', [true, true, true]],
  ['1.008 1.022 17 17.001 17.999', [false, true, true]],
  ['1.010', [false, false, true]],
  ['1 1.001 1.009 1.999 2.001 5.001 30 232.600 249.600 251.600 999 nonsense', [false, false, false]],
])('the traits of %s', (ids, expected) => {
  for (const id of ids.split(' ')) expect([id, traits(id)]).toEqual([id, expected]);
});

test('no type has no traits', () => {
  for (const id of [null, undefined, '', '999'])
    expect([knownType(id), ...traits(id)]).toEqual([undefined, false, false, false]);
});

test('every number that is cut is told, in any type and any field', () => {
  const silent = [];
  let told = 0;
  for (const { id, bits, fields } of dpt.list()) {
    const type = resolveDpt(id);
    const tries = [];
    if (!fields) tries.push([1, 1.9]);
    else {
      for (const fill of [0, 1, 0xff]) {
        try {
          const whole = type.decodeFields(Buffer.alloc(Math.ceil(bits / 8), fill)) as object;
          for (const { name } of fields)
            if (Number.isInteger(whole[name])) tries.push([whole, { ...whole, [name]: whole[name] + 0.9 }]);
        } catch {
          // Not every filling is a value of every type.
        }
      }
    }
    for (const [whole, fraction] of tries) {
      let encoded;
      try {
        encoded = encodeChecked(type, fraction, {});
        expect(encodeChecked(type, whole, { strict: true }).alteration).toBeUndefined();
      } catch (error) {
        if (!error.code) throw error;
        continue;
      }
      if (encoded.alteration) told++;
      // Rounding to the resolution is no alteration. Cutting gives the bytes of the number below.
      else if (encoded.bytes.equals(type.encode(whole)) && type.step === 1 && type.max - type.min < 256)
        silent.push([id, fraction]);
      else if (fields && encoded.bytes.equals(type.encode(whole))) {
        const { name, step } = fields.find((field) => whole[field.name] !== fraction[field.name]);
        if (step === 1 && !/%|°/.test(fields.find((field) => field.name === name).unit ?? ''))
          silent.push([id, name]);
      }
    }
  }
  expect(silent).toEqual([]);
  expect(told).toBeGreaterThan(100);
});

test.each([
  ['1.001', 2],
  ['4.001', 'ab'],
  ['16.001', 'fifteen letters'],
  ['29.010', 1.5],
  ['10.001', { hour: 1.5, minute: 0, second: 0 }],
  ['11.001', { year: 2020.5, monthOfYear: 1, day: 1 }],
  ['11.001', { year: 2020, month: 1.5, day: 1 }],
  ['19.001', { hour: 1.5, minute: 0, second: 0 }],
  ['232.600', { red: 1.5, green: 0, blue: 0 }],
])('strict refuses what DPT %s would change', (id, value) => {
  expect(() => encodeChecked(resolveDpt(id), value, { strict: true })).toThrow(/which strict refuses/);
});
