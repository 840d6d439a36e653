// The payloads of knx-ultimate, where they are not the values of the library.
import { typedValue } from '../building/control';
import { KnxError } from '../common/errors';
import { isObject } from '../common/options';
import { show } from '../common/text';
import type { DatapointType } from '../dpt';
import { widthOf } from '../frames/apdu';

/** A key of the payload, its lowest bit counted from the end of the bytes, and its width, negative if it has a sign. */
type Field = readonly [name: string, shift: number, width: number | 'flag'];

const flags = (names: string, from = 0): Field[] =>
  names.split(' ').map((name, index) => [name, from + index, 'flag']);

// prettier-ignore
const LAYOUTS: Readonly<Record<string, readonly Field[]>> = {
  2: flags('data priority'),
  '21.001': flags('outOfService fault overridden inAlarm alarmUnAck'),
  '22.101': [
    ...flags('Fault StatusEcoH TempFlowLimit TempReturnLimit StatusMorningBoostH StatusStartOptim StatusStopOptim'),
    ...flags('HeatingDisabled HeatCoolMode StatusEcoC StatusPreCool CoolingDisabled DewPointStatus FrostAlarm', 7),
    ...flags('OverheatAlarm reserved', 14),
  ],
  235: [['activeElectricalEnergy', 16, -32], ['tariff', 8, 8], ...flags('validityEnergy validityTariff')],
  237: [['daliAddress', 0, 6], ...flags('addressIndicator readResponse lampFailure ballastFailure convertorError', 6)],
  242: [['x', 32, 16], ['y', 16, 16], ['brightness', 8, 8], ...flags('isBrightnessValid isColorValid')],
  249: [
    ['transitionTime', 32, 16], ['colourTemperature', 16, 16], ['absoluteBrightness', 8, 8],
    ...flags('isAbsoluteBrightnessValid isAbsoluteColourTemperatureValid isTimePeriodValid'),
  ],
  251: [
    ['red', 40, 8], ['green', 32, 8], ['blue', 24, 8], ['white', 16, 8],
    ['mR', 3, 1], ['mG', 2, 1], ['mB', 1, 1], ['mW', 0, 1],
  ],
};

/** Their fields are the library's, with a capital letter. */
const CAPITALISED = [213, 222];

/** A main type has the layout of its one subtype in the table. */
const layoutOf = ({ id, main }: DatapointType): readonly Field[] | undefined =>
  LAYOUTS[id] ?? LAYOUTS[main] ?? LAYOUTS[id === '21' ? '21.001' : id === '22' ? '22.101' : ''];

const recased = (value: object, change: 'toUpperCase' | 'toLowerCase'): object =>
  Object.fromEntries(
    Object.entries(value).map(([key, each]) => [key.charAt(0)[change]() + key.slice(1), each]),
  );

function unpack(layout: readonly Field[], data: Buffer): object {
  const all = BigInt(`0x${data.toString('hex')}`);
  return Object.fromEntries(
    layout.map(([name, shift, width]) => {
      const bits = all >> BigInt(shift);
      if (width === 'flag') return [name, (bits & 1n) === 1n];
      return [name, Number(width < 0 ? BigInt.asIntN(-width, bits) : BigInt.asUintN(width, bits))];
    }),
  );
}

function pack(layout: readonly Field[], type: DatapointType, payload: Record<string, unknown>): Buffer {
  const refuse = (why: string): never => {
    throw new KnxError('INVALID_VALUE', `DPT ${type.id} cannot encode ${show(payload)}: ${why}`);
  };
  const names = layout.map(([name]) => name);
  const stray = Object.keys(payload).find((key) => !names.includes(key));
  if (stray !== undefined) refuse(`it has no ${show(stray)}; there are: ${names.join(', ')}`);
  let all = 0n;
  for (const [name, shift, width] of layout) {
    const bits = width === 'flag' ? 1 : Math.abs(width);
    const given = payload[name] ?? (type.main === 22 ? false : undefined);
    const value = bits === 1 && typeof given === 'boolean' ? Number(given) : given;
    const min = width !== 'flag' && width < 0 ? -(2 ** (bits - 1)) : 0;
    const max = min + 2 ** bits - 1;
    if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max)
      return refuse(
        `${name} must be ${bits === 1 ? 'true or false' : `a whole number from ${min} to ${max}`}`,
      );
    all |= BigInt.asUintN(bits, BigInt(value)) << BigInt(shift);
  }
  return Buffer.from(all.toString(16).padStart(2 * Math.ceil(type.bits / 8), '0'), 'hex');
}

/** The payload for some bytes. Throws if they do not fit the type. */
export function payloadOf(type: DatapointType, data: Buffer): unknown {
  const layout = layoutOf(type);
  // The type words the error.
  if (layout) return data.length === Math.ceil(type.bits / 8) ? unpack(layout, data) : type.decode(data);
  const value = type.decode(data);
  if (!isObject(value)) return value;
  if (type.main === 18) return { ...value, save_recall: Number(value.save_recall) };
  return CAPITALISED.includes(type.main) ? recased(value, 'toUpperCase') : value;
}

/** A value on its way to the bus. It has `dpt` and `value` too, unless it was given as bits and bytes. */
export type Encoded = { readonly data: Buffer; readonly bits: number } & (
  { readonly dpt: string; readonly value: unknown } | { readonly dpt?: never }
);

/** Takes a payload of knx-ultimate, a value of the library, or words. A key that only the first has tells them apart. */
export function encodePayload(type: DatapointType, payload: unknown): Encoded {
  const layout = layoutOf(type);
  const foreign = ([key]: Field): boolean =>
    key in (payload as object) && !type.fields?.some(({ name }) => name === key);
  if (isObject(payload) && layout?.some(foreign))
    return { data: pack(layout, type, payload), bits: type.bits };
  const given =
    isObject(payload) && CAPITALISED.includes(type.main) ? recased(payload, 'toLowerCase') : payload;
  const value = typedValue(type, given);
  const data = type.encode(value);
  return { dpt: type.id, value, data, bits: widthOf(type, data) };
}
