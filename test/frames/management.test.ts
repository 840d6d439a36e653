import { describe, expect, test } from 'vitest';
import { APCI, decodeApci, serviceName } from '../../src/frames/apci';
import { isSecureApdu } from '../../src/frames/apdu';
import { decodeCemi, encodeCemi, lData } from '../../src/frames/cemi';
import { decodeManagement, encodeManagement } from '../../src/frames/management';
import { decodePropertyMessage, encodePropertyMessage } from '../../src/frames/properties';
import { decodeTpci, encodeTpdu } from '../../src/frames/tpci';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';

const UNNUMBERED = { kind: 'T_Data' };
const numbered = (sequence) => ({ kind: 'T_Data_Connected', sequence });
const SERIAL = 0x00fa01020304;
const NOTHING = bytes('');

// Requests as xknx sent them, and answers as a device on the thelsing stack gave them.
// prettier-ignore
const VECTORS = [
  ['1100b06011fa11050080', { kind: 'T_Connect' }],
  ['1100b06011fa11050081', { kind: 'T_Disconnect' }],
  ['1100b06011fa110500c2', { kind: 'T_ACK', sequence: 0 }],
  ['2900b060110511fa00d7', { kind: 'T_NAK', sequence: 5 }],
  ['1100b06011fa1105014300', numbered(0), 'DeviceDescriptor_Read', { type: 0 }],
  ['1100b06011fa1105015700', numbered(5), 'DeviceDescriptor_Read', { type: 0 }],
  ['2900b060110511fa03434057b0', numbered(0), 'DeviceDescriptor_Response', { type: 0, data: bytes('57b0') }],
  ['1100b06011fa1105010300', UNNUMBERED, 'DeviceDescriptor_Read', { type: 0 }],
  ['2900b060110511fa03034057b0', UNNUMBERED, 'DeviceDescriptor_Response', { type: 0, data: bytes('57b0') }],
  ['1100b06011faffff0643d70036100101', numbered(0), 'PropertyValue_Write', { object: 0, property: 54, count: 1, start: 1, data: bytes('01') }],
  ['2900b060ffff11fa0643d60036100101', numbered(0), 'PropertyValue_Response', { object: 0, property: 54, count: 1, start: 1, data: bytes('01') }],
  ['1100b0e011fa0000010100', UNNUMBERED, 'IndividualAddress_Read', {}],
  ['2900b0e0ffff0000010140', UNNUMBERED, 'IndividualAddress_Response', {}],
  ['1100b0e011fa00000300c01105', UNNUMBERED, 'IndividualAddress_Write', { address: 0x1105 }],
  ['1100b06011fa1105014780', numbered(1), 'Restart', {}],
  ['1100b0e011fa00000703dc00fa01020304', UNNUMBERED, 'IndividualAddressSerialNumber_Read', { serial: SERIAL }],
  ['2900b0e0110500000b03dd00fa0102030400000000', UNNUMBERED, 'IndividualAddressSerialNumber_Response', { serial: SERIAL, domain: 0, reserved: 0 }],
  ['1100b0e011fa00000d03de00fa01020304110500000000', UNNUMBERED, 'IndividualAddressSerialNumber_Write', { serial: SERIAL, address: 0x1105, reserved: 0 }],
  ['1100b06011fa1105054bd5000b1001', numbered(2), 'PropertyValue_Read', { object: 0, property: 11, count: 1, start: 1 }],
  ['2900b060110511fa0b4bd6000b100100fa01020304', numbered(2), 'PropertyValue_Response', { object: 0, property: 11, count: 1, start: 1, data: bytes('00fa01020304') }],
  ['1100b06011fa1105056fd500c81001', numbered(11), 'PropertyValue_Read', { object: 0, property: 200, count: 1, start: 1 }],
  ['2900b060110511fa056fd600c80001', numbered(11), 'PropertyValue_Response', { object: 0, property: 200, count: 0, start: 1, data: NOTHING }],
  ['1100b06011fa11050573d500471000', numbered(12), 'PropertyValue_Read', { object: 0, property: 71, count: 1, start: 0 }],
  ['2900b060110511fa0773d6004710000007', numbered(12), 'PropertyValue_Response', { object: 0, property: 71, count: 1, start: 0, data: bytes('0007') }],
  ['1100b06011fa1105044bd8000b00', numbered(2), 'PropertyDescription_Read', { object: 0, property: 11, index: 0 }],
  ['2900b060110511fa084bd9000b0116000130', numbered(2), 'PropertyDescription_Response', { object: 0, property: 11, index: 1, writable: 0, reserved: 0, type: 22, exponent: 0, maxCount: 1, readLevel: 3, writeLevel: 0 }],
  ['1100b06011fa11050352010060', numbered(4), 'Memory_Read', { count: 1, address: 0x60 }],
  ['2900b060110511fa045241006000', numbered(4), 'Memory_Response', { count: 1, address: 0x60, data: bytes('00') }],
  ['1100b06011fa1105044281006081', numbered(0), 'Memory_Write', { count: 1, address: 0x60, data: bytes('81') }],
  ['1100b06011fa11050555fd04000100', numbered(5), 'MemoryExtended_Read', { count: 4, address: 0x100 }],
  ['2900b060110511fa0955fe0000010000000000', numbered(5), 'MemoryExtended_ReadResponse', { returnCode: 0, address: 0x100, data: bytes('00000000') }],
  ['1100b06011fa11050741fb020100000102', numbered(0), 'MemoryExtended_Write', { count: 2, address: 0x10000, data: bytes('0102') }],
  ['1100b06011fa1105065bd100ffffffff', numbered(6), 'Authorize_Request', { reserved: 0, key: 0xffffffff }],
  ['2900b060110511fa025bd200', numbered(6), 'Authorize_Response', { level: 0 }],
  ['1100b06011fa1105025d8108', numbered(7), 'ADC_Read', { channel: 1, count: 8 }],
  ['2900b060110511fa045dc1000000', numbered(7), 'ADC_Response', { channel: 1, count: 0, sum: 0 }],
  ['1100b06011fa11050343810100', numbered(0), 'Restart_MasterReset', { eraseCode: 1, channel: 0 }],
  ['2900b060110511fa0443a1000003', numbered(0), 'Restart_Response', { error: 0, seconds: 3 }],
];

describe('frames of other implementations', () => {
  test.each(VECTORS)('%s', (hex, tpci, service, fields) => {
    const { code, source, destination, group, tpdu } = decodeCemi(bytes(hex));
    const apdu = service && { service, ...fields };
    expect(decodeTpci(tpdu)).toEqual(tpci);
    expect(decodeManagement(tpdu)).toEqual(apdu);
    expect(serviceName(tpdu)).toBe(service ?? tpci.kind);
    const ours = encodeTpdu(tpci, apdu && encodeManagement(apdu));
    const frame = lData({ code, source, destination, group, priority: 'system', tpdu: ours });
    expect(encodeCemi(frame).toString('hex')).toBe(hex);
  });

  test("knxd's refusal to read a property of its own", () => {
    const fields = { objectType: 0, instance: 1, property: 56, count: 0, start: 1, data: bytes('00') };
    const message = { code: 'M_PropRead.con', ...fields };
    expect(decodePropertyMessage(bytes('fb00000138000100'))).toEqual(message);
    expect(encodePropertyMessage(message)).toEqual(bytes('fb00000138000100'));
  });
});

test.each([
  ['sync request', 0, '2900306011fa11051843f19200000000000100000000000094ae1f442e13aeefa04b'],
  ['sync response', 0, '29003060110511fa1843f193a1a3a1a7a1a3cc79ac23adc68be3b598f977c5af2ce8'],
  ['read', 1, '2900306011fa11051247f19000000000000136d9bceb9bb4d127c7e6'],
  ['response', 1, '29003060110511fa1847f198000000000032060a241b12bb8acf0d86655baa8c4c11'],
])('a %s under a tool key is known as secured, and keeps its bytes', (_what, sequence, hex) => {
  const frame = decodeCemi(bytes(hex));
  expect(decodeTpci(frame.tpdu)).toEqual(numbered(sequence));
  expect([isSecureApdu(frame.tpdu), serviceName(frame.tpdu)]).toEqual([true, 'SecureService']);
  expect(decodeManagement(frame.tpdu)).toBeUndefined();
  expect(encodeCemi(frame)).toEqual(bytes(hex));
});

test.each([
  ['0000', 'GroupValue_Read'],
  ['0041', 'GroupValue_Response'],
  ['00bf', 'GroupValue_Write'],
  ['00800c1a', 'GroupValue_Write'],
  ['01c8000000b001', 'SystemNetworkParameter_Read'],
  ['41c8010203', 'ADC_Response'],
  ['07e800', 'GroupPropValue_Read'],
  ['03ff', 'APCI_0x3ff'],
  ['00c1', 'APCI_0x0c1'],
  ['84', 'TPCI_0x84'],
  ['8000', 'TPCI_0x80'],
  ['43', 'TPCI_0x43'],
  ['0880', 'TPCI_0x08'],
  ['', 'Empty'],
])('%s is named %s', (hex, name) => expect(serviceName(bytes(hex))).toBe(name));

test('no two services share a code', () => {
  for (const [name, code] of Object.entries(APCI)) expect(decodeApci(Buffer.of(code >> 8, code))).toBe(name);
});

test('every first byte that is read is written the same', () => {
  let known = 0;
  for (let first = 0; first < 256; first++) {
    const tpdu = first & 0x80 ? Buffer.of(first) : Buffer.of(first, 0x55);
    const tpci = decodeTpci(tpdu);
    if (!tpci) continue;
    known++;
    expect(encodeTpdu(tpci, tpdu.length > 1 ? tpdu : undefined)).toEqual(tpdu);
  }
  expect(known).toBe(2 + 32 + 64 + 8);
});

test.each([256, -1, 1.5, NaN, '1', undefined])('a field of %s is refused and not cut to fit', (object) => {
  const apdu = { service: 'PropertyValue_Read', object, property: 1, count: 1, start: 1 };
  expect(() => encodeManagement(apdu)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
});

test('mutated frames never throw, and what is read from them is written back the same', () => {
  const random = seeded('management');
  const samples = VECTORS.map(([hex]) => decodeCemi(bytes(hex)).tpdu);
  const wrong = [];
  let read = 0;
  for (let round = 0; round < 10_000; round++) {
    const tpdu = random.mutate(random.pick(samples));
    const [name, tpci, apdu] = [serviceName(tpdu), decodeTpci(tpdu), decodeManagement(tpdu)];
    if (tpci && apdu) {
      read++;
      const again = encodeTpdu(tpci, encodeManagement(apdu));
      if (name !== apdu.service || !again.equals(tpdu.subarray(0, again.length))) wrong.push(tpdu);
    }
    const cemi = random.mutate(bytes('fb000b014c3001414243'));
    const message = decodePropertyMessage(cemi);
    if (message && !encodePropertyMessage(message).equals(cemi)) wrong.push(cemi);
  }
  expect(wrong).toEqual([]);
  expect(read).toBeGreaterThan(2000);
});
