// The rarer addresses of thermostats, lamps and doors. They join a finished device by their names, and never make one.
import { addTo } from '../../common/lists';
import type { Draft } from './drafts';
import type { Word } from './lexicon';
import { firstOf, placesDiffer, scopeOf } from './matching';
import { type Point, says, saysStatus, textOf } from './points';
import { named } from './purposes';
import { isFunctionWord, isGenericWord } from './roles';
import { groupBy } from './text';

interface Extra {
  readonly option: string;
  readonly of: 'climate' | 'light';
  fits(this: void, point: Point): boolean;
  /** The only sort of address that the option takes, where it does not take both. */
  readonly only?: 'command' | 'status';
  /** It also stays the sensor or the fan that it is by itself. */
  readonly shared?: true;
}

const isBit = ({ dpt }: Point): boolean => /^1(\.00[123]|\.011)?$/.test(dpt ?? '');
const swings = (point: Point): boolean => isBit(point) && named(point.words, 'swing') !== undefined;
const isAirConditioner = (word: Word): boolean => named([word], 'airConditioner') !== undefined;

/** The extractor fan of a bathroom is no part of its thermostat. */
const isClimateFan = (point: Point): boolean =>
  point.concepts.has('fan') &&
  (says(point, 'climate') || [...point.words, ...scopeOf(point)].some(isAirConditioner));

const EXTRAS: readonly Extra[] = [
  {
    option: 'step',
    of: 'climate',
    only: 'command',
    fits: (point) =>
      point.dpt === '1.007'
        ? says(point, 'shift', 'setpoint')
        : isBit(point) && says(point, 'shift') && !says(point, 'auxiliary', 'oneWay'),
  },
  {
    option: 'humidity',
    of: 'climate',
    only: 'status',
    shared: true,
    fits: (point) => point.dpt === '9.007' && !says(point, 'setpoint', 'auxiliary'),
  },
  {
    option: 'fanSpeed',
    of: 'climate',
    shared: true,
    fits: (point) =>
      point.dpt === '5.001' &&
      isClimateFan(point) &&
      !says(point, 'humidity', 'setpoint', 'valve', 'auxiliary'),
  },
  // A name such as "auto/manual" does not say which of the two is 1.
  {
    option: 'fanAuto',
    of: 'climate',
    shared: true,
    fits: (point) =>
      isBit(point) &&
      isClimateFan(point) &&
      !!named(point.words, 'automatic') &&
      !named(point.words, 'manual'),
  },
  {
    option: 'swing',
    of: 'climate',
    shared: true,
    fits: (point) => swings(point) && !named(point.words, 'horizontal'),
  },
  {
    option: 'horizontalSwing',
    of: 'climate',
    shared: true,
    fits: (point) => swings(point) && !!named(point.words, 'horizontal'),
  },
  { option: 'hue', of: 'light', fits: ({ dpt, words }) => dpt === '5.003' && !!named(words, 'hue') },
  {
    option: 'saturation',
    of: 'light',
    fits: ({ dpt, words }) => dpt === '5.001' && !!named(words, 'saturation'),
  },
];

const namesThing = (word: Word): boolean =>
  !isFunctionWord(word) &&
  !isGenericWord(word) &&
  !word.means.includes('humidity') &&
  !/^(hsv|vertical|vertikal)$/.test(word.text) &&
  !named([word], 'hue', 'saturation', 'swing', 'horizontal');

/** What names the device of an address: with the words of its ranges, and then without. */
function keysOf(point: Point, keep = namesThing): string[] {
  const name = textOf(point.words.filter((word) => keep(word) && !point.roleWords.includes(word)));
  const scope = textOf(scopeOf(point).filter(keep));
  return [`${scope}|${name}`, name].filter((key) => key !== '' && key !== '|');
}

export interface Added {
  readonly options: Record<string, unknown>;
  /** The addresses that are now nothing but a part of the device. */
  readonly points: Point[];
}

/** The further options of each draft. */
export function extrasOf(drafts: readonly Draft[], points: readonly Point[]): Map<Draft, Added> {
  const owned = new Set(drafts.flatMap(({ parts }) => [...parts.values()]));
  const byKey = new Map<string, Draft[]>();
  for (const draft of drafts) {
    if (draft.category !== 'climate' && draft.category !== 'light') continue;
    for (const key of new Set([...draft.parts.values()].flatMap((point) => keysOf(point))))
      addTo(byKey, `${draft.category} ${key}`, draft);
  }
  const added = new Map<Draft, Added>();
  for (const { option, of, fits, only, shared } of EXTRAS) {
    const fitting = points.filter(
      (point) => fits(point) && (shared || !owned.has(point)) && !says(point, 'central', 'spare'),
    );
    const keep = (word: Word): boolean =>
      namesThing(word) && !(option === 'fanAuto' && named([word], 'automatic', 'manual'));
    const draftOf = (point: Point): Draft | undefined => {
      // "Office AC fan" belongs to the thermostat "Office AC", and without one to "Office".
      const keys = [
        ...keysOf(point, keep),
        ...keysOf(point, (word) => keep(word) && !isAirConditioner(word)),
      ];
      const [found, rival] = keys.map((key) => byKey.get(`${of} ${key}`)).find(Boolean) ?? [];
      return found && !rival && !placesDiffer(point, firstOf(found)) ? found : undefined;
    };
    for (const [draft, members] of groupBy(fitting, draftOf)) {
      const isStatus = (point: Point): boolean => only === 'status' || saysStatus(point);
      const [command, secondCommand] = members.filter((point) => !isStatus(point));
      const [status, secondStatus] = only === 'command' ? [] : members.filter(isStatus);
      const first = only === 'status' ? status : command;
      if (!draft || !first || secondCommand || secondStatus) continue;
      if (option === 'step' && draft.parts.has('shift')) continue;
      if (option === 'fanAuto' && !added.get(draft)?.options.fanSpeed) continue;
      const entry = added.get(draft) ?? { options: {}, points: [] };
      entry.options[option] =
        command && status
          ? { ga: command.entry.address, status_ga: status.entry.address }
          : first.entry.address;
      entry.points.push(
        ...[command ?? [], status ?? []].flat().filter((point) => !shared || (!only && !owned.has(point))),
      );
      added.set(draft, entry);
    }
  }
  // A lamp takes both or neither.
  for (const [draft, { options }] of added)
    if ('hue' in options !== 'saturation' in options) added.delete(draft);
  return added;
}

const namesDoor = (word: Word): boolean =>
  namesThing(word) &&
  !named([word], 'closed') &&
  !word.means.some((concept) => concept === 'sensor' || concept === 'oneWay') &&
  !/^(im)?pulse?$/.test(word.text);

/** Gives the option `closed` of a door: the one contact with its name, if its type or its name says what 1 means. */
export function closedContacts(points: readonly Point[]): (door: Draft) => unknown {
  const saysClosed = ({ dpt, words }: Point): boolean =>
    dpt === '1.009' || (dpt !== '1.019' && !!named(words, 'closed'));
  const contacts = points.filter(
    (point) =>
      point.dpt === '1.019' ||
      ((isBit(point) || point.dpt === '1.009') &&
        saysClosed(point) &&
        (saysStatus(point) || says(point, 'sensor') || point.dpt === '1.002')),
  );
  const byName = groupBy(contacts, (point) => keysOf(point, namesDoor).at(-1));
  return (door) => {
    const key = keysOf(firstOf(door), namesDoor).at(-1);
    const [contact, rival] = (key && byName.get(key)) || [];
    if (!contact || rival || contact === firstOf(door) || placesDiffer(contact, firstOf(door)))
      return undefined;
    const ga = contact.entry.address;
    return saysClosed(contact) ? ga : { ga, invert: true };
  };
}
