// What the sizes and values of telegrams say about single addresses, and what they say against a draft.
import { knownType } from '../../dpt/traits';
import type { Series } from '../traffic/history';
import { isKelvin, isMode, isRoomTemperature, isSmallDifference } from '../traffic/values';
import type { Draft } from './drafts';
import { isUnknown } from './lexicon';
import { SURE_PATTERN, type Traffic } from './pairs';
import { type Point, says, stemOf, textOf } from './points';
import { SAME_BYTE, SWITCH } from './relations';
import { isFunctionWord, type Role, roleOf } from './roles';
import { groupBy } from './text';

/** Several types share these sizes, and the wrong one would send wrong values. So the values must fit the role too. */
const VALUES: Partial<Record<Role, (series: Series) => boolean>> = {
  temperature: isRoomTemperature,
  setpoint: isRoomTemperature,
  shift: isSmallDifference,
  colourTemperature: isKelvin,
  mode: isMode,
  controllerMode: () => false,
  rgbw: () => false,
  xyY: () => false,
};

/** Gives each untyped address the size of its telegrams. This comes before the names are read. */
export function addSizes(traffic: Traffic): void {
  for (const [point, { bits }] of traffic) {
    if (point.dpt !== null || bits === null || (point.bits !== null && bits < 8 && point.bits < 8)) continue;
    // Dimming that only ever went darker looks like a bit.
    const dims = bits === 1 && says(point, 'dim', 'relative') && !says(point, 'switch', 'status');
    point.bits ??= dims ? 4 : bits;
  }
}

/** Says which sizes are beyond doubt, and gives them to the unused addresses that have the same role words. */
export function settleSizes(points: readonly Point[], traffic: Traffic): void {
  const isSettled = (point: Point): boolean => {
    const series = traffic.get(point);
    if (!series || series.bits === null || !fitsSize(point, series)) return false;
    return (point.reading && VALUES[roleOf(point.reading.slot)]?.(series)) ?? true;
  };
  for (const point of traffic.keys()) if (point.dpt === null && isSettled(point)) point.sizedBy = 'size';
  const keyOf = (point: Point): string => {
    const words = [...point.words, ...(point.ranges[0]?.words ?? [])].filter((word) => isFunctionWord(word));
    return point.reading && words.length > 0
      ? `${point.reading.category} ${point.reading.slot} ${textOf(words)}`
      : '';
  };
  for (const [key, alike] of groupBy(points, keyOf)) {
    const seen = alike.filter((point) => traffic.has(point));
    const sizes = new Set(seen.map((point) => traffic.get(point)!.bits));
    if (key === '' || seen.length < SURE_PATTERN || sizes.size > 1 || !seen.every(isSettled)) continue;
    const bits = seen.find(({ dpt }) => dpt === null)?.bits ?? [...sizes][0]!;
    for (const point of alike) {
      if (point.dpt === null && !traffic.has(point) && (point.bits ?? bits) === bits)
        [point.bits, point.sizedBy] = [bits, 'pattern'];
    }
  }
}

function fitsSize({ dpt, bits }: Point, series: Series): boolean {
  const own = knownType(dpt)?.bits ?? bits;
  if (own === null || series.bits === null) return own === null;
  return own < 8 ? series.bits <= Math.max(own, own === 1 ? 1 : 4) : series.bits === own;
}

/** The main type of an address that no device has, where its size leaves no choice, or its name and values agree. */
export function typeBySize(point: Point, traffic: Traffic): string | null {
  const series = traffic.get(point);
  if (series?.bits === 1 && point.bits === 1) return '1';
  return series && point.reading?.slot === 'temperature status' && isRoomTemperature(series) ? '9.001' : null;
}

/** Says in a draft what the sizes have settled, and adds a doubt wherever the traffic speaks against it. */
export function checkAgainstTraffic({ parts, reasons, doubts, source }: Draft, traffic: Traffic): void {
  for (const [slot, point] of parts) {
    const { address } = point.entry;
    if (point.sizedBy === 'size') reasons.add('the size of its telegrams');
    if (point.sizedBy === 'pattern') reasons.add('the size of telegrams to addresses that are named alike');
    const series = traffic.get(point);
    if (series && series.count > 1 && !fitsSize(point, series))
      doubts.add(`the telegrams to ${address} do not fit its type`);

    // A size does not tell a command from a status or a lock.
    const plain =
      says(point, 'switch', 'move', 'socket', 'light', 'lamp') &&
      !point.ranges[0]?.words.some(isUnknown) &&
      !stemOf(point).some(isUnknown);
    if (point.sizedBy && source === 'names' && parts.size === 1 && !plain)
      doubts.add(`nothing says what ${address} switches`);

    // One bit on an address for a colour temperature or a value is a fault, and makes no switch of it.
    const other = (['kelvin', 'colour', 'value', 'brightness', 'dim'] as const).some((concept) =>
      point.concepts.has(concept),
    );
    if (slot === 'on' && point.sizedBy && source === 'names' && other && !point.concepts.has('switch'))
      doubts.add(`nothing says what ${address} switches`);

    const relation =
      slot === 'on' ? SWITCH : slot === 'brightness' || slot === 'position' ? SAME_BYTE : undefined;
    const status = relation && parts.get(`${roleOf(slot)} status`);
    const answers = status && traffic.get(status);
    if (!series || !answers) continue;
    const { hits, misses } = relation.count(series, answers);
    if (misses >= 3 && misses >= hits * 3) doubts.add(`${status.entry.address} did not follow ${address}`);
    else if (hits === 0 && relation.count(answers, series).hits >= 3)
      doubts.add(`the command ${address} and its status ${status.entry.address} may be swapped`);
  }
}
