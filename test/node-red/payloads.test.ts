// The payloads, held against the engine under knx-ultimate.
import { dptlib } from 'knxultimate';
import { expect, test } from 'vitest';
import { resolveDpt } from '../../src/dpt';
import { encodePayload, payloadOf } from '../../src/node-red/payloads';
import { bytes } from '../support/bytes';

// prettier-ignore
const SAMPLES = {
  '1.001': ['00', '01'],
  '2.001': ['01', '02'],
  '3.007': ['09', '03'],
  '5.001': ['66'],
  '9.001': ['0c 1a'],
  '16.001': ['4b 4e 58 20 69 73 20 4f 4b 20 68 65 72 65'],
  '18.001': ['07', '80'],
  '21.001': ['01', '02', '04', '08', '10'],
  '22.101': Array.from({ length: 16 }, (_, bit) => (1 << bit).toString(16).padStart(4, '0')),
  '222.100': ['0c 1a 07 d0 06 a4'],
  '232.600': ['01 02 03'],
  '235.001': ['00 01 02 03 04 01', 'ff ff ff fe 00 02'],
  '237.600': ['00 3f', '00 40', '00 80', '01 00', '02 00', '04 00'],
  '242.600': ['01 02 03 04 05 01', 'ff ff 00 00 64 02'],
  '249.600': ['01 02 03 04 05 01', '00 00 0b b8 64 02', '00 0a 00 00 00 04'],
  '251.600': ['01 02 03 04 00 08', '01 02 03 04 00 04', '01 02 03 04 00 02', 'ff 00 00 00 00 01'],
};

test.each(Object.entries(SAMPLES))('DPT %s has the payload of knx-ultimate, both ways', (id, samples) => {
  for (const data of samples.map((text) => bytes(text))) {
    const theirs = dptlib.fromBuffer(data, dptlib.resolve(id));
    expect(payloadOf(resolveDpt(id), data)).toEqual(theirs);
    expect(encodePayload(resolveDpt(id), theirs).data).toEqual(data);
  }
});

test("the library's values and words are taken too", () => {
  const encode = (id, payload) => encodePayload(resolveDpt(id), payload).data;
  expect(encode('251.600', { red: 255 })).toEqual(bytes('ff 00 00 00 00 08'));
  expect(encode('21.001', { fault: true })).toEqual(bytes('02'));
  expect(encode('20.102', 'comfort')).toEqual(bytes('01'));
  expect(encode('22.101', { Fault: true })).toEqual(bytes('00 01'));
});

test.each([
  ['251.600', { red: 256, green: 0, blue: 0, white: 0, mR: 1, mG: 1, mB: 1, mW: 1 }, 'red must be'],
  ['251.600', { red: 1, mR: 1 }, 'green must be'],
  ['21.001', { outOfService: 'no' }, 'outOfService must be true or false'],
  ['22.101', { Fault: true, FrostAlram: true }, "no 'FrostAlram'"],
  ['237.600', { daliAddress: 64 }, 'from 0 to 63'],
])('DPT %s refuses %j', (id, payload, message) => {
  expect(() => encodePayload(resolveDpt(id), payload)).toThrow(message);
});

test('bytes of another length are refused', () => {
  expect(() => payloadOf(resolveDpt('251.600'), bytes('01 02 03'))).toThrow('expected 6 bytes');
});
