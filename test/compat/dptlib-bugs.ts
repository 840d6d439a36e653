// What knx 2.5.4 gets wrong. Each rule says from the input when the bug applies, and what we do instead.
// The limits are written out here, so that a slip in the registry cannot excuse itself.
import { isDeepStrictEqual } from 'node:util';
import { REFUSED } from '../dpt/support';

const FLOAT_MINIMA = {
  '9.001': -273,
  '9.027': -459.6,
  '9.004': 0,
  '9.005': 0,
  '9.006': 0,
  '9.007': 0,
  '9.008': 0,
  '9.028': 0,
};
const LIMITS = {
  '5.006': [0, 254],
  '8.010': [-327.68, 327.66],
  '20.102': [0, 4],
  17: [0, 63],
  20: [0, 255],
  238: [0, 255],
  14: [-3.4e38, 3.4e38],
};
const BIT = [0, 1];
const RECORDS = {
  2: { priority: BIT, data: BIT },
  3: { decr_incr: BIT, data: [0, 7] },
  18: { save_recall: BIT, scenenumber: [1, 64] },
  21: { outofservice: BIT, fault: BIT, overridden: BIT, inalarm: BIT, alarmeunack: BIT },
  232: { red: [0, 255], green: [0, 255], blue: [0, 255] },
  237: {
    address: [0, 63],
    addresstype: BIT,
    readresponse: BIT,
    lampfailure: BIT,
    ballastfailure: BIT,
    convertorerror: BIT,
  },
};
const JUNK = [null, NaN, Infinity, '', ' ', 'on', '1x', [], [1], {}, Buffer.of(1)];
const LENGTHS = { 7: 2, 8: 2, 9: 2, 237: 2, 10: 3, 11: 3, 232: 3, 12: 4, 13: 4, 14: 4, 15: 4, 19: 8, 16: 14 };

function outside(id, main, value) {
  const limits = main === 9 ? [FLOAT_MINIMA[id] ?? -671088.64, 670433.28] : (LIMITS[id] ?? LIMITS[main]);
  return limits !== undefined && (value < limits[0] || value > limits[1]);
}

const fits = (main, value) =>
  typeof value === 'object' &&
  Object.entries<number[]>(RECORDS[main]).every(
    ([key, [min, max]]) => value[key] >= min && value[key] <= max,
  );

const float16 = (payload) =>
  (((payload.readUInt16BE() & 0x7ff) - (payload[0] & 0x80 ? 2048 : 0)) * 2 ** ((payload[0] >> 3) & 15)) / 100;
const isDay = (year, month, day) => new Date(year, month, day).getMonth() === month;

/** Values for a type: mostly what a caller would mean, some out of range, and some junk. */
export function inputsOf(key, random) {
  const main = parseInt(key.slice(3));
  const { int, pick, chance } = random;
  const date = () => new Date(int(1980, 2095), int(0, 11), int(1, 28), int(4, 23), int(0, 59), int(0, 59));
  const text = (top) => String.fromCharCode(...Array.from({ length: int(1, 18) }, () => int(32, top)));
  const field = (min, max) => {
    const value = chance(0.05) ? pick([min - 1, max + 1]) : int(min, max);
    return max === 1 && value >= 0 && value <= 1 && chance(0.3) ? Boolean(value) : value;
  };
  function one() {
    if (RECORDS[main])
      return Object.fromEntries(
        Object.entries<number[]>(RECORDS[main]).map(([name, [min, max]]) => [name, field(min, max)]),
      );
    if (main === 4 || main === 16) return text(pick([126, 126, 255, 300]));
    if (main === 19) return date();
    if (main === 10)
      return pick([
        date(),
        +date(),
        `${pick(['', '1/', '7/'])}${int(0, 25)}:${int(0, 61)}:${int(0, 61)}`,
        '12:30',
      ]);
    if (main === 11) {
      const fields = { year: int(1980, 2095), month: int(0, 11), day: pick([1, 15, 31]) };
      return pick([date(), +date(), date().toISOString(), date().toDateString(), '2024-01-15', fields]);
    }
    const whole = int(chance(0.2) ? -1 : 0, 1) * int(0, pick([4, 100, 300, 70_000, 800_000, 5e9]));
    const number = (chance(0.3) ? whole / 100 : whole) + 0;
    return pick([number, number, number, `${number}`]);
  }
  return [
    ...JUNK,
    true,
    false,
    ...Array.from(
      { length: [1, 5, 6, 7, 8, 9, 12, 13, 14].includes(main) && key.includes('.') ? 30 : 150 },
      one,
    ),
  ];
}

// prettier-ignore
export const ENCODING_BUGS = {
  'junk becomes a command': ({ main, input, our }) =>
    our === REFUSED && JUNK.includes(input) && !(main === 16 && typeof input === 'string') && !(main === 4 && input?.length && typeof input === 'string'),
  'a boolean becomes an amount, a time or a record': ({ id, main, input, our }) =>
    our === REFUSED && typeof input === 'boolean' && (id === '5.001' ? input : ['5.003', '8.010'].includes(id) || [9, 10, 11, 14].includes(main) || main in RECORDS),
  'a range is ignored or wrapped': ({ id, main, input, our }) => our === REFUSED && outside(id, main, Number(input)),
  'a fraction becomes a mode': ({ id, input, our }) => our === REFUSED && id === '20.102' && input % 1 !== 0,
  'a field is wrapped into its neighbour': ({ main, input, our }) => our === REFUSED && main in RECORDS && !fits(main, input),
  'a character outside the set is sent': ({ main, input, our }) =>
    our === REFUSED && [4, 16].includes(main) && /[^ -\xff]/.test(input.slice(0, main === 4 ? 1 : 14)),
  'an unlisted subtype throws': ({ id, our, their }) => ['12.100', '13.016'].includes(id) && their === REFUSED && our !== REFUSED,
  '8.010 is not scaled': ({ id, input, our }) => id === '8.010' && Math.abs(our.data.readInt16BE() - input * 100) < 0.51,
  'DPT 9 cuts off, and has a needless exponent': ({ main, input, our, their }) =>
    main === 9 && our !== REFUSED && Math.abs(float16(our.data) - input) <= Math.abs(float16(their.data) - input) + 1e-9,
  'DPT 10 takes what is no time': ({ main, input, our }) =>
    main === 10 && our === REFUSED && typeof input === 'string' && !/^(\d\/)?(1?\d|2[0-3])(:[1-5]?\d){2}$/.test(input),
  'DPT 11 wraps years and rolls days over': ({ main, input, our }) => {
    const year = input?.year ?? new Date(input).getFullYear();
    return main === 11 && our === REFUSED && (year < 1990 || year > 2089 || (input.day && !isDay(year, input.month, input.day)));
  },
  'DPT 11 sends the day before, west of UTC': ({ input, our }) => input === '2024-01-15' && our.data?.toString('hex') === '0f0118',
  'DPT 18 recalls scene 1 for a boolean': ({ main, input, our }) =>
    main === 18 && typeof input.save_recall === 'boolean' && our.data[0] === input.save_recall * 128 + input.scenenumber - 1,
  'DPT 19 leaves its flags clear': ({ main, input, our, their }) =>
    main === 19 && our.data.equals(Buffer.of(...their.data.subarray(0, 6), input.getTimezoneOffset() === 240 ? 0x21 : 0x20, 0)),
  '21.002 has the keys of 21.001': ({ id, our }) => id === '21.002' && our === REFUSED,
  'DPT 237 has five address bits': ({ main, input, our }) =>
    main === 237 && our.data.readUInt16BE() === Object.values<number>(input).reduce((sum, bit, i) => sum + (bit << (i + 5))),
};

// prettier-ignore
export const DECODING_BUGS = {
  'a wrong length passes': ({ main, input, our }) => our === REFUSED && input.length !== (LENGTHS[main] ?? 1),
  'a range is ignored': ({ id, main, our, their }) => our === REFUSED && id !== '8.010' && outside(id, main, their),
  '"no value" is a number': ({ id, main, input, our, their }) =>
    our === null && (main === 14 ? Number.isNaN(their) : (main === 9 || id === '8.010') && input.toString('hex') === '7fff'),
  'an unlisted subtype throws': ({ id, input, our }) =>
    (id === '12.100' && our === input.readUInt32BE()) || (id === '13.016' && our === input.readInt32BE()),
  '8.010 is not scaled': ({ id, our, their }) => id === '8.010' && our === their / 100,
  'DPT 10 mistakes Sunday and "no day", and keeps the milliseconds': ({ main, input, our }) => {
    const now = new Date();
    const weekday = input[0] >> 5 || now.getDay() || 7;
    const applies = now.getDay() === 0 || input[0] < 32 || now.getMilliseconds() > 0;
    return main === 10 && applies && isDeepStrictEqual(our, new Date(2024, 0, 7 + weekday, input[0] & 31, input[1] & 63, input[2] & 63));
  },
  'DPT 10 reads reserved bits as time': ({ main, input, their }) => main === 10 && their === REFUSED && (input[1] | input[2]) > 63,
  'DPT 11 wraps years and rolls days over': ({ main, input, our, their }) =>
    main === 11 && our === REFUSED && ((input[2] & 127) > 99 || their.getDate() !== (input[0] & 31)),
  'DPT 16 keeps the padding and drops the top bit': ({ main, input, our }) => main === 16 && our === input.toString('latin1').split('\0')[0],
  'DPT 19 ignores its flags': ({ main, input, our }) => main === 19 && (our === null || our === REFUSED) && (input[6] & 0x9a) !== 0,
  'DPT 19 invents a date': ({ main, input, our, their }) =>
    main === 19 && (our === REFUSED || (input[3] & 31) === 24 || input[1] > 15 || input[2] > 31 || (input[4] | input[5]) > 63) &&
    !isDeepStrictEqual([their.getMonth() + 1, their.getDate(), their.getHours(), their.getMinutes(), their.getSeconds()], [input[1], input[2], input[3] & 31, input[4], input[5]]),
  '21.002 has the keys of 21.001': ({ id, our, their }) => id === '21.002' && our.verifyMode === Boolean(their.overridden),
  'DPT 237 has five address bits': ({ main, input, our }) => main === 237 && our.address === (input[1] & 63) && our.lampfailure === (input[0] & 1),
};
