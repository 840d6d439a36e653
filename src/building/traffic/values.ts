// What the values of an address look like. Each test is false for an address without writes.
import { resolveDpt } from '../../dpt';
import type { Series } from './history';

/** Two bytes as a DPT 9 number. */
function floatsOf({ bits, values }: Series): number[] {
  if (bits !== 16) return [];
  const type = resolveDpt('9');
  return values.map((value) => Number(type.decode(Buffer.from([value >> 8, value & 0xff])) ?? NaN));
}

const within = (values: readonly number[], least: number, most: number): boolean =>
  values.length > 0 && values.every((value) => value >= least && value <= most);
/** People set half degrees. A sensor, or a colour temperature that is read as DPT 9, seldom hits them. */
const areHalves = (values: readonly number[]): boolean =>
  values.filter((value) => Math.abs(value - Math.round(value * 2) / 2) < 0.021).length >= values.length * 0.8;

export const isRoomTemperature = (series: Series): boolean => within(floatsOf(series), 5, 40);
export const isSmallDifference = (series: Series): boolean => within(floatsOf(series), -10, 10);
export const isKelvin = ({ bits, values }: Series): boolean => bits === 16 && within(values, 1000, 10_000);
export const isMode = ({ bits, values }: Series): boolean => bits === 8 && within(values, 0, 4);

export const isSetpoint = (series: Series): boolean =>
  isRoomTemperature(series) && areHalves(floatsOf(series));
export const isShift = (series: Series): boolean =>
  within(floatsOf(series), -4.5, 4.5) && areHalves(floatsOf(series)) && series.values.some(Boolean);

/** A measured temperature wanders in small steps. */
export function isMeasuredTemperature(series: Series): boolean {
  const values = floatsOf(series);
  if (!within(values, 5, 35) || areHalves(values) || new Set(values).size < 3) return false;
  return new Set(series.senders).size === 1;
}

/** A percentage, and no scene number or mode: those stay below 64. */
export const isLevel = ({ bits, values }: Series): boolean =>
  bits === 8 && values.some((value) => value >= 64);

/** DPT 3 with a step towards brighter. Smaller values may be a priority of two bits. */
export const isDimming = ({ bits, values }: Series): boolean =>
  bits === 4 && values.some((value) => value > 3);
