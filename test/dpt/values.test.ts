import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { dpt, resolveDpt } from '../../src/dpt';
import { bytes } from '../support/bytes';
import { attempt, failure, REFUSED, TYPES, withoutStacks } from './support';

const encode = (id: string | number, value: unknown, options?) => dpt.encode(id, value, options);
const decode = (id: string, hex: string, options?) => dpt.decode(id, bytes(hex), options);
const set = (value) => Object.keys(value).filter((key) => value[key]);

beforeAll(withoutStacks);
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

describe('bytes worked out from the layouts', () => {
  // prettier-ignore
  test.for<[string, string, unknown]>([
    ['1.001', '01', true],
    ['2.001', '02', { priority: 1, data: 0 }],
    ['3.007', '0b', { decr_incr: 1, data: 3 }],
    ['4.002', 'e9', 'é'],
    ['5.003', 'ff', 360],
    ['6.010', '80', -128],
    ['6.020', '92', { clearA: true, clearB: false, clearC: false, clearD: true, clearE: false, mode: 2 }],
    ['7.003', '00 96', 150],
    ['8.010', 'fb 2e', -12.34],
    ['12.001', 'ff ff ff fe', 4294967294],
    ['13.010', '80 00 00 01', -2147483647],
    ['14.056', 'c2 f7 00 00', -123.5],
    ['18.001', '3f', { save_recall: '0', scenenumber: 64 }],
    ['21.001', '12', { outofservice: 0, fault: 1, overridden: 0, inalarm: 0, alarmunack: 1 }],
    ['23.102', '03', 3],
    ['24.001', '4b f6 6c 6e 00', 'Köln'],
    ['25.1000', '32', { busy: 3, nak: 2 }],
    ['26.001', '45', { inactive: true, sceneNumber: 5 }],
    ['28.001', '35 e2 82 ac 00', '5€'],
    ['29.010', 'ff df ff ff ff ff ff ff', -(2n ** 53n) - 1n],
    ['206.100', '01 2c 03', { delay: 300, mode: 3 }],
    ['213.100', '04 1a 03 b6 03 20 ff ce', { comfort: 21, standby: 19, economy: 16, buildingProtection: -1 }],
    ['217.001', '08 83', { magic: 1, version: 2, revision: 3 }],
    ['222.100', '0c 1a 07 6c 7f ff', { comfort: 21, standby: 19, economy: null }],
    ['225.001', '00 0f ff', { period: 1500, percent: 100 }],
    ['225.002', '00 0f 33', { period: 15, percent: 20 }],
    ['230.1000', '12 34 80 00 00 01 05 07', { manufacturer: 0x1234, identNumber: 2 ** 31 + 1, version: 5, medium: 7 }],
    ['232.600', 'ff 80 01', { red: 255, green: 128, blue: 1 }],
    ['234.001', '64 65', 'de'],
    ['235.001', 'ff ff ff fe 00 01', { energy: -2, tariff: null }],
    ['235.001', '00 00 00 00 07 02', { energy: null, tariff: 7 }],
    ['236.001', 'a9', { deactivate: true, priority: 2, mode: 9 }],
    ['237.600', '05 61', { address: 33, addresstype: 1, readresponse: 0, lampfailure: 1, ballastfailure: 0, convertorerror: 1 }],
    ['240.800', '00 33 02', { height: null, slats: 20 }],
    ['242.600', 'ff ff 33 33 00 02', { x: 1, y: 0.2, brightness: null }],
    ['243.600', '00 0a 00 00 00 00 ff 01', { fadeTime: 1000, x: null, y: null, brightness: 100 }],
    ['244.600', '52 92', { mode: 5, hardwiredSwitch: true, hardwiredInhibit: false, functionTest: 2, durationTest: 1, partialDurationTest: 0, failure: 2 }],
    ['245.600', '13 50 48 01 00 c8', { functionTest: 1, durationTest: 3, partialDurationTest: 5, functionTestStart: 1, durationTestStart: 0, partialDurationTestStart: 2, dischargeTime: 256, chargeLevel: 200 }],
    ['246.600', '04 64', { fullyCharged: true, durationFailure: false, failure: false, chargeLevel: 100 }],
    ['249.600', '00 14 0a 8c 00 06', { fadeTime: 2000, colourTemperature: 2700, brightness: null }],
    ['250.600', '0b 00 02', { colourTemperatureIncrease: true, colourTemperatureStep: 3, brightnessIncrease: null, brightnessStep: null }],
    ['251.600', 'ff 00 00 00 00 08', { red: 255, green: null, blue: null, white: null }],
    ['251.600', '01 02 03 04 00 0f', { red: 1, green: 2, blue: 3, white: 4 }],
    ['252.600', '09 00 02 0f 0b', { redIncrease: true, redStep: 1, greenIncrease: null, greenStep: null, blueIncrease: false, blueStep: 2, whiteIncrease: true, whiteStep: 7 }],
    ['253.600', '09 02 00 06', { saturationIncrease: true, saturationStep: 1, colourIncrease: false, colourStep: 2, brightnessIncrease: null, brightnessStep: null }],
    ['254.600', '09 00 07', { redIncrease: true, redStep: 1, greenIncrease: false, greenStep: 0, blueIncrease: false, blueStep: 7 }],
    ['255.001', '41 58 00 00 c2 52 00 00', { longitude: 13.5, latitude: -52.5 }],
    ['275.101', '00 00 87 38 86 70 8a 24', { comfort: 0, standby: -2, economy: -4, buildingProtection: -30 }],
    ['285.001', '20 01 0d b8 00 00 00 00 00 00 00 00 00 0a 00 01', '2001:db8::a:1'],
  ])('%s %s', ([id, hex, value]) => {
    expect(decode(id, hex)).toEqual(value);
    expect(encode(id, value)).toEqual(bytes(hex));
  });

  // prettier-ignore
  test.for<[string, string, object]>([
    ['21.002', '01', { applicationStopped: true }],
    ['21.100', '82', { roomHeatingMax: true, protection: true }],
    ['21.601', '41', { overheat: true, loadDetectionError: true }],
    ['21.1010', '05', { channel3: true, channel1: true }],
    ['22.101', '21 01', { frostAlarm: true, heatingMode: true, fault: true }],
    ['22.1000', '00 22', { ip: true, tp1: true }],
    ['27.001', '80 02 00 02', { output16: false, output2: true }],
    ['30.1010', '80 01 00', { channel24: true, channel9: true }],
    ['207.600', '33 85', { actualValue: 20, failure: true, forced: true }],
    ['219.001', '07 01 14 02 01 04', { logNumber: 7, priority: 1, applicationArea: 20, errorClass: 2, acknowledgeSupported: true, locked: true }],
    ['229.001', '00 00 30 39 06 02', { count: 12345, unit: 6, fault: true }],
    ['241.800', 'ff 00 44 0a', { height: 100, failure: true, targetReached: true, lowerEndReached: true }],
  ])('%s %s, with the other flags left out', ([id, hex, value]) => {
    expect(encode(id, value)).toEqual(bytes(hex));
    expect(decode(id, hex)).toMatchObject(value);
    expect(set(decode(id, hex)).sort()).toEqual(set(value).sort());
  });

  test('DPT 15 and 238 stay numbers, and have fields', () => {
    expect(decode('15.000', '12 34 56 47')).toBe(0x12345647);
    const access = dpt.fields('15.000', bytes('12 34 56 47'));
    expect(access).toMatchObject({ digit6: 1, digit1: 6, detectionError: false, accepted: true, index: 7 });
    expect(decode('238.600', '45')).toBe(0x45);
    expect(dpt.fields('238.600', bytes('45'))).toEqual({
      ballastFailure: false,
      lampFailure: true,
      address: 5,
    });
    expect(failure(() => dpt.fields('9.001', bytes('0c 1a'))).code).toBe('INVALID_ARGUMENT');
  });
});

describe('faults from the field', () => {
  test('a value out of range is an error that names type, value and range', () => {
    const error = failure(() => encode('9.001', 700000));
    expect(error.code).toBe('VALUE_OUT_OF_RANGE');
    expect(error.message).toMatch(/9\.001.*700000.*-273 to 670433\.28 °C/);
    expect(error.details).toEqual({ dpt: '9.001', value: 700000, min: -273, max: 670433.28 });
  });

  test('a marker for "no value" is null, and is never sent for a number', () => {
    expect([decode('9.001', '7f ff'), decode('8.010', '7f ff'), decode('14', '7f c0 00 01')]).toEqual([
      null,
      null,
      null,
    ]);
    expect(decode('9.001', '7f fe')).toBe(670433.28);
    expect(failure(() => encode('9', 670760)).code).toBe('VALUE_OUT_OF_RANGE');
    expect(failure(() => encode('8.010', 327.67)).code).toBe('VALUE_OUT_OF_RANGE');
  });

  // prettier-ignore
  test.for<[string, unknown, string]>([
    ['9', -2, '87 38'], ['9', -30, '8a 24'], ['9', -0.01, '87 ff'], ['9', -0.004, '00 00'], ['9', -0, '00 00'],
    ['9', 20.48, '0c 00'], ['9', 40.96, '14 00'], ['9', 42.5, '14 26'], ['9', 22.5, '0c 65'],
    ['9', 0.29, '00 1d'], ['9', 670433.28, '7f fe'], ['9', -671088.64, 'f8 00'],
    ['5.001', 50, '80'], ['5.001', 30, '4d'], ['5.003', 180, '7f'], ['5.004', 100, '64'],
    ['17.001', 0, '00'], ['18.001', { save_recall: true, scenenumber: 1 }, '80'],
    ['21.001', { alarmeunack: 1 }, '10'], ['21.001', { alarmunack: 1 }, '10'],
    ['16.001', 'ü', 'fc'.padEnd(28, '0')], ['16.001', 'u\u0308', 'fc'.padEnd(28, '0')],
    ['16.000', 'abcdefghijklmnop', '6162636465666768696a6b6c6d6e'], ['16.000', 'a\0\0', '61'.padEnd(28, '0')],
    ['7', ' 12.9 ', '00 0c'], ['6', -1.9, 'ff'], ['6', -0.5, '00'], ['5', true, '01'], ['1', '2', '01'], ['1', 'false', '00'],
    ['232', { red: '1', green: 127.5, blue: 0 }, '01 7f 00'], ['29', '9007199254740993', '00 20 00 00 00 00 00 01'],
  ])('%s sends %o as %s', ([id, value, hex]) => {
    expect(encode(id, value)).toEqual(bytes(hex));
  });

  test('an impossible reading is flagged, with its bytes', () => {
    expect(failure(() => decode('9.001', 'a0 30'))).toMatchObject({
      code: 'VALUE_OUT_OF_RANGE',
      details: { value: -320, bytes: bytes('a0 30') },
    });
  });

  test('DPT 16 is read as Latin-1, without padding', () => {
    expect(decode('16.000', 'e4fc'.padEnd(28, '0'))).toBe('äü');
    expect(dpt.format('16.000', 'äü')).toBe('äü');
    expect(decode('16.001', '410042'.padEnd(28, '0'))).toBe('A');
  });

  test('scenes are shown from 1', () => {
    expect(dpt.format('17.001', 63)).toBe('Scene 64');
    expect(dpt.format('18.001', dpt.decode('18.001', bytes('80')))).toBe('Learn scene 1');
  });

  test('an unlisted subtype is its main type, and an unknown main type is raw bytes', () => {
    expect(resolveDpt('14.9999')).toBe(resolveDpt(14));
    expect(encode('14.1200', 1e6)).toEqual(encode(14, 1e6));
    expect(decode('999.001', '01 02')).toEqual(bytes('01 02'));
    expect(dpt.format('999.001', bytes('01 02'))).toBe('01 02');
    expect(failure(() => encode('999.001', 1)).code).toBe('UNKNOWN_DPT');
    expect(failure(() => decode('temprature', '01')).code).toBe('UNKNOWN_DPT');
  });

  test('every type refuses a payload of the wrong length, and names the bytes', () => {
    for (const { id, bits, variableLength } of TYPES) {
      const length = Math.ceil(bits / 8);
      for (const wrong of [length - 1, variableLength ? 254 : length + 1])
        expect(failure(() => dpt.decode(id, Buffer.alloc(wrong))).code, id).toBe('INVALID_LENGTH');
    }
    expect(failure(() => decode('5', '01 02')).message).toBe(
      'DPT 5 cannot decode 01 02: expected 1 byte, not 2',
    );
    expect(failure(() => dpt.decode('5', [1] as never)).code).toBe('INVALID_VALUE');
  });
});

describe('a wrong value never becomes a command', () => {
  test('no type takes these', () => {
    const never = [
      undefined,
      null,
      NaN,
      Infinity,
      -Infinity,
      [],
      [1],
      {},
      bytes('01'),
      new Date(NaN),
      () => 1,
    ];
    const notText = ['', ' ', '0x', 'on', '1 2', '1,5', 'Infinity'];
    const taken: unknown[] = [];
    for (const { id, kind } of TYPES) {
      for (const value of [...never, Symbol('x'), new Map(), ...(kind === 'text' ? [] : notText)])
        if (attempt(() => encode(id, value)) !== REFUSED) taken.push([id, value]);
    }
    expect(taken).toEqual([]);
  });

  // prettier-ignore
  test.for<[string, unknown, string]>([
    ['5', 256, 'outside the range 0 to 255'], ['5', -0.5, 'outside'], ['5.001', 101, '0 to 100 %'],
    ['5.001', true, 'expected a number'], ['5.006', 255, '0 to 254'], ['9.004', -1, 'outside'],
    ['14', 1e39, 'outside'], ['17', 64, '0 to 63'], ['20', 300, 'outside'], ['20.102', 5, 'none of 0 (Auto)'],
    ['20.102', 1.5, 'expected one of'], ['29', 2n ** 63n, 'outside'], ['29', 2 ** 60, 'exact'],
    ['2', { priority: 2, data: 0 }, 'priority: 2 is neither'], ['3', { decr_incr: 1, data: 8 }, 'data: 8 is outside'],
    ['3', { decr_incr: 1 }, 'data is missing'], ['18', { save_recall: 0, scenenumber: 0 }, '1 to 64'],
    ['232', { red: 1, green: 2, blue: null }, 'blue is missing'], ['232', { red: 1, green: 2, blue: '' }, 'blue: '],
    ['251', { red: 1, whte: 2 }, 'no field "whte"'], ['251', { red: undefined }, 'expected red'],
    ['242', { x: 0.5 }, 'x needs y'], ['222', { comfort: 1, standby: 1 }, 'economy is missing'],
    ['21.001', { fault: null }, 'fault is missing'], ['21.001', { fault: 1, inalram: 1 }, 'no field'],
    ['4.001', 'ő', 'Latin-1 has no'], ['4', '', 'a character'], ['16.000', 'Győr', 'Latin-1 has no'],
    ['16.001', '5 €', "Latin-1 has no character '€'"], ['16', 'a\0b', 'NUL'], ['16', 5, 'a string'],
    ['28', '\ud800', 'UTF-8 has no'], ['28', 'é'.repeat(127), 'limit is 252'], ['234', 'deu', 'two letters'],
    ['285', '::1]/x', 'IPv6'], ['285', '1::2::3', 'IPv6'],
    ['10', '12:30', 'hh:mm:ss'], ['10', '25:61:61', 'hour: 25'], ['10', '8/12:00:00', 'weekday'], ['10', '1:02:03 PM', 'hh:mm:ss'],
    ['11', '1980-01-01', '1990 to 2089'], ['11', '2024-02-31', 'no day 31'], ['11', 'February 30, 2024', 'no day 30'],
    ['11', 'room 1', 'a date'], ['11', '15 Marble 2024', 'a date'], ['11', '03.04.2024', 'a date'], ['11', { year: 2023, month: 1, day: 29 }, 'no day 29'],
    ['11', { year: 2024, month: 12, day: 1 }, 'month: 12'], ['11', { year: 2024, month: 1, monthOfYear: 1, day: 1 }, 'no field'],
    ['19', 1700000000000, 'a Date'], ['19', new Date('2200-06-01'), '1900 to 2155'], ['19', { hour: 24, minute: 1, second: 0 }, '24:00:00'],
  ])('%s refuses %o', ([id, value, reason]) => {
    expect(failure(() => encode(id, value)).message).toContain(reason);
  });

  // prettier-ignore
  test.for([
    ['10', '18 00 00'], ['11', '1f 02 18'], ['11', '01 01 64'], ['14', '7f 80 00 00'], ['17', '80'],
    ['19', '7c 0d 01 00 00 00 00 00'], ['20.102', '05'], ['28', 'c3 00'], ['234', '00 00'],
  ])('%s does not invent a value for %s', ([id, hex]) => {
    expect(failure(() => decode(id, hex)).details).toMatchObject({ bytes: bytes(hex) });
  });
});

describe('dates and times', () => {
  const berlin = { timeZone: 'Europe/Berlin' };
  const at = (now: string) => vi.useFakeTimers({ now: new Date(now), toFake: ['Date'] });

  test('DPT 10 lies in this week, also on a Sunday, and "no day" is today', () => {
    at('2024-01-14T12:00:00.789Z');
    expect(decode('10', 'f6 30 03', berlin)).toEqual(new Date('2024-01-14T22:48:03+01:00'));
    expect(decode('10', '36 30 03', berlin)).toEqual(new Date('2024-01-08T22:48:03+01:00'));
    at('2024-01-10T23:30:00Z');
    expect(decode('10', '10 2c 2a', berlin)).toEqual(new Date('2024-01-11T16:44:42+01:00'));
    expect(dpt.fields('10', bytes('10 2c 2a'))).toEqual({ weekday: null, hour: 16, minute: 44, second: 42 });
    expect(encode('10', { hour: 16, minute: 44, second: 42 })).toEqual(bytes('10 2c 2a'));
  });

  test('the time is sent with the weekday of its zone', () => {
    at('2024-01-14T23:30:00Z');
    expect(encode('10', new Date(), berlin)).toEqual(bytes('20 1e 00'));
    expect(encode('10', Date.now(), { timeZone: 'UTC' })).toEqual(bytes('f7 1e 00'));
    expect(encode('10', new Date(), { timeZone: 'America/St_Johns' })).toEqual(bytes('f4 00 00'));
    expect(encode('10', '6:00:00', berlin)).toEqual(bytes('26 00 00'));
  });

  test('a time within a longer text is sent as it is written, unless that is of the wrong zone', () => {
    vi.stubEnv('TZ', 'Europe/Berlin');
    at('2024-01-14T23:30:05Z');
    const now = new Date();
    for (const text of [now.toTimeString(), `${now}`, '00:30:05.120', '15.1.2024, 00:30:05'])
      expect([encode('10', text), encode('10', text, berlin)], text).toEqual([
        bytes('20 1e 05'),
        bytes('20 1e 05'),
      ]);
    const tokyo = '2024-01-16T08:30:05+09:00';
    expect(encode('10', tokyo)).toEqual(bytes('48 1e 05'));
    expect(failure(() => encode('10', tokyo, berlin)).message).toContain('not the time of Europe/Berlin');
    expect(failure(() => encode('10', now.toISOString())).message).toContain('pass a Date');
    expect(encode('10', now.toISOString(), { timeZone: 'UTC' })).toEqual(bytes('f7 1e 05'));
  });

  test('DPT 11 turns the century between 89 and 90', () => {
    expect(decode('11', '01 01 59', berlin)).toEqual(new Date('2089-01-01T00:00+01:00'));
    expect(decode('11', '01 01 5a', berlin)).toEqual(new Date('1990-01-01T00:00+01:00'));
  });

  test('a written date is that day in every zone, and an instant is the day of its zone', () => {
    const west = { timeZone: 'America/Los_Angeles' };
    const days = [
      '2024-01-15',
      '2024/1/15',
      '1/15/2024',
      'January 15, 2024',
      'Mon Jan 15 2024',
      '2024-01-15T00:30',
    ];
    for (const day of [...days, { year: '2024', month: 0, day: 15 }, { year: 2024, monthOfYear: 1, day: 15 }])
      expect(encode('11', day, west)).toEqual(bytes('0f 01 18'));
    const instant = new Date('2024-01-15T00:30Z');
    for (const text of [
      instant.toISOString(),
      instant.toString(),
      instant.toUTCString(),
      '2024-01-15T09:00+02:00',
    ])
      expect(encode('11', text, west)).toEqual(bytes('0e 01 18'));
  });

  test('a day whose midnight is skipped starts at one', () => {
    expect(decode('11', '08 09 18', { timeZone: 'America/Santiago' })).toEqual(
      new Date('2024-09-08T01:00-03:00'),
    );
  });

  test('DPT 19 tells the two passes of a repeated hour apart', () => {
    for (const [instant, hex] of [
      ['2024-10-27T00:30Z', '7c 0a 1b e2 1e 00 21 00'],
      ['2024-10-27T01:30Z', '7c 0a 1b e2 1e 00 20 00'],
    ]) {
      expect(encode('19', new Date(instant), berlin)).toEqual(bytes(hex));
      expect(decode('19', hex, berlin)).toEqual(new Date(instant));
    }
  });

  test('a skipped time has fields but no Date', () => {
    const skipped = '7c 03 1f e2 1e 00 20 00';
    expect(failure(() => decode('19', skipped, berlin)).message).toContain('skip 02:30:00 on 2024-03-31');
    expect(dpt.fields('19', bytes(skipped))).toMatchObject({ day: 31, hour: 2, minute: 30 });
    expect(failure(() => dpt.parse('19', '2024-03-31 02:30', berlin)).code).toBe('INVALID_VALUE');
  });

  test('DPT 19 honours its flags', () => {
    for (const flags of ['80', '10', '08', '02'])
      expect(decode('19', `7c 01 0f 2c 00 00 ${flags} 00`)).toBeNull();
    expect(decode('19', '7c 01 0f 38 00 00 24 00', berlin)).toEqual(new Date('2024-01-16T00:00+01:00'));
    const timeOnly = bytes('00 00 00 0c 1e 00 3c 80');
    expect(dpt.fields('19', timeOnly)).toMatchObject({ year: null, day: null, hour: 12, externalSync: true });
    expect(encode('19', dpt.fields('19', timeOnly))).toEqual(timeOnly);
  });

  test.for(['Europe/Berlin', 'America/St_Johns', 'Australia/Lord_Howe', 'Africa/Monrovia'])(
    'naming %s equals running in it',
    (timeZone) => {
      vi.stubEnv('TZ', timeZone);
      for (let instant = Date.UTC(1971, 0); instant < Date.UTC(2040, 0); instant += 27_654_321_000) {
        const date = new Date(instant);
        const sent = encode('19', date);
        expect([...sent.subarray(2, 6)]).toEqual([
          date.getDate(),
          ((date.getDay() || 7) << 5) | date.getHours(),
          date.getMinutes(),
          date.getSeconds(),
        ]);
        expect(encode('19', date, { timeZone })).toEqual(sent);
        expect([dpt.decode('19', sent), dpt.decode('19', sent, { timeZone })]).toEqual([date, date]);
      }
    },
  );

  test.for([{ timeZone: 'Europe/Berlim' }, { timezone: 'UTC' }, { timeZone: 1 }, 'UTC', null])(
    'the options %o are refused',
    (options) => {
      expect(failure(() => encode('10', '1/12:00:00', options)).code).toBe('INVALID_OPTION');
    },
  );
});

describe('text', () => {
  // prettier-ignore
  test.for<[string, unknown, string]>([
    ['9.001', 21.5, '21.5 °C'], ['9.001', null, 'no value'], ['20.102', 1, 'Comfort'], ['1.008', true, 'Down'],
    ['5.003', 90, '90°'], ['14.019', Math.fround(1.1), '1.1 A'], ['29.010', 5n, '5 Wh'], ['10', '7/22:48:03', 'Sunday 22:48:03'],
    ['3.008', { decr_incr: 0, data: 3 }, 'Up 25 %'], ['2.001', { priority: 1, data: 0 }, 'Off (priority)'],
    ['251.600', { red: 255, white: 0 }, 'red=255, white=0'], ['22.101', { fault: true }, 'fault=true'], ['22.101', { fault: false }, 'none'],
  ])('%s shows %o as "%s"', ([id, value, text]) => {
    expect(dpt.format(id, value)).toBe(text);
  });

  // prettier-ignore
  test.for<[string, string, unknown]>([
    ['1.001', ' ON ', true], ['1.001', 'no', false], ['1.008', 'up', false], ['1.009', 'open', false], ['1.019', 'open', true],
    ['5.001', '50%', 50], ['9.001', '21,5', 21.5], ['9.001', '−3.5 °c', -3.5], ['9.001', '21°', 21], ['14.076', '0,125 m3', 0.125],
    ['20.102', 'comfort', 1], ['20.102', 'building-protection', 4], ['20.102', '3', 3], ['20.013', '1,5 min', 12], ['20.103', 'off', 4],
    ['3.007', 'increase', { decr_incr: 1, data: 1 }], ['3.007', 'decrease 12,5%', { decr_incr: 0, data: 4 }],
    ['3.007', 'decr_incr=1 data=7', { decr_incr: 1, data: 7 }], ['18.001', '3', { save_recall: '0', scenenumber: 3 }],
    ['232.600', '#FF8000', { red: 255, green: 128, blue: 0 }], ['232.600', '255, 128,0', { red: 255, green: 128, blue: 0 }],
    ['240.800', 'Height: 20%', { height: 20, slats: null }], ['240.800', '{"slats": 20}', { height: null, slats: 20 }],
    ['222.100', 'comfort=21,5,standby=19;economy=null', { comfort: 21.5, standby: 19, economy: null }],
    ['11', '15.1.2024', new Date('2024-01-15T00:00Z')], ['19', '2024-01-15T22:48+01:00', new Date('2024-01-15T21:48Z')],
    ['285', '::FFFF:1.2.3.4', '::ffff:102:304'], ['29', '9007199254740993', 9007199254740993n],
  ])('%s reads "%s"', ([id, text, value]) => {
    expect(dpt.parse(id, text, { timeZone: 'UTC' })).toEqual(value);
  });

  test('"now", "today" and a bare time go by the clock', () => {
    vi.useFakeTimers({ now: new Date('2024-01-10T12:00Z'), toFake: ['Date'] });
    const parse = (id, text) => dpt.parse(id, text, { timeZone: 'UTC' });
    expect([parse(10, 'now'), parse(19, 'Now')]).toEqual([new Date(), new Date()]);
    expect(parse(11, 'today')).toEqual(new Date('2024-01-10T00:00Z'));
    expect(parse(10, '6:30')).toEqual(new Date('2024-01-10T06:30Z'));
    expect(parse(10, 'fri 6:30')).toEqual(new Date('2024-01-12T06:30Z'));
  });

  // prettier-ignore
  test.for([
    ['1.001', 'of'], ['1.001', '2'], ['1.017', 'trigger'], ['5.001', '101%'], ['5.010', '2.5'], ['7.001', '1.000'], ['9.004', '1,000'],
    ['9.001', '70 °F'], ['9.001', '0x10'], ['9.001', '1.2.3'], ['13.016', '5 mWh'], ['7.003', '100 ms'], ['20.102', 'comfy'],
    ['2.001', 'on'], ['3.007', 'increase 30%'], ['3.007', '50%'], ['17.001', 'scene 0'], ['16.000', 'fifteen letters'],
    ['232.600', '#f80'], ['232.600', '1,2'], ['232.600', 'red=1 red=2 green=3 blue=4'], ['232.600', '{red'],
    ['251.600', 'red=1 whte=2'], ['251.600', 'red='], ['222.100', '21,5 19'], ['240.800', 'no height=5'],
    ['10', '24:00'], ['10', 'someday 12:00'], ['11', '1/2/2024'], ['19', '2024-01-15'],
  ])('%s does not guess at "%s"', ([id, text]) => {
    expect(failure(() => dpt.parse(id, text)).details).toMatchObject({ text });
  });

  test('empty text is a value only for strings', () => {
    for (const { id, kind } of TYPES)
      if (kind !== 'text') expect(failure(() => dpt.parse(id, ' ')).code, id).toBe('INVALID_VALUE');
    expect(dpt.parse('16.000', '')).toBe('');
  });
});

test('JSON text with a field that would be changed to fit is refused, as other text is', () => {
  expect(() => dpt.parse('232.600', '{"red":1.5,"green":0,"blue":0}')).toThrow(/1.5 becomes 1/);
  dpt.encode('5.010', 2.9);
  expect(dpt.parse('3.007', '{"decr_incr":1,"data":2}')).toEqual({ decr_incr: 1, data: 2 });
});
