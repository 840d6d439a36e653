import type { Concept } from '../vocabulary';
import type { Word } from './lexicon';

/** What sort of equipment an address belongs to. `other` is a switched load of unknown sort. */
export type Category = 'light' | 'socket' | 'cover' | 'climate' | 'fan' | 'other';

/** What an address does in a device. Most are named after the option that they become. */
export type Role =
  | 'on'
  | 'dim'
  | 'brightness'
  | 'rgb'
  | 'rgbw'
  | 'xyY'
  | 'colourTemperature'
  | 'red'
  | 'green'
  | 'blue'
  | 'white'
  | 'updown'
  | 'step'
  | 'stop'
  | 'position'
  | 'tilt'
  | 'temperature'
  | 'setpoint'
  | 'shift'
  | 'mode'
  | 'controllerMode'
  | 'heating'
  | 'valve'
  | 'speed';

/** The command or the status of a role. A device has one address for each slot. */
export type Slot = Role | `${Role} status`;

export type Concepts = ReadonlySet<Concept>;

export interface Typed {
  readonly dpt: string | null;
  /** The size of the linked objects or of the telegrams, which is all that is known of some untyped addresses. */
  readonly bits: number | null;
}

const PERCENT = ['5.001', '5.004'];
const CHANNEL = ['5.001', '5.004', '5.010', '5.005'];

/** The types that a role takes, the usual one first. A main type fits if one of its subtypes does. */
export const TYPES: Readonly<Record<Role, readonly string[]>> = {
  on: ['1.001', '1.011', '1.002', '1.006'],
  dim: ['3.007'],
  brightness: PERCENT,
  rgb: ['232.600'],
  rgbw: ['251.600'],
  xyY: ['242.600'],
  colourTemperature: ['7.600', '7.001', '5.001'],
  red: CHANNEL,
  green: CHANNEL,
  blue: CHANNEL,
  white: CHANNEL,
  updown: ['1.008', '1.009', '1.001', '1.002'],
  step: ['1.007', '1.008', '1.009', '1.010', '1.017', '1.001', '1.002'],
  stop: ['1.017', '1.010', '1.001', '1.002', '1.003'],
  position: PERCENT,
  tilt: PERCENT,
  temperature: ['9.001', '14.068'],
  setpoint: ['9.001', '14.068'],
  shift: ['9.002', '9.001', '6.010'],
  mode: ['20.102'],
  controllerMode: ['20.105'],
  heating: ['1.100'],
  valve: [...PERCENT, '1.001', '1.002', '1.009', '1.011'],
  speed: [...PERCENT, '5.100', '5.010'],
};

const BITS: Readonly<Record<number, number>> = {
  1: 1,
  3: 4,
  5: 8,
  6: 8,
  7: 16,
  9: 16,
  14: 32,
  20: 8,
  232: 24,
  242: 48,
  251: 48,
};

/** The size of a role's usual type. */
export const bitsOf = (role: Role): number => BITS[parseInt(TYPES[role][0]!, 10)]!;

/** The type that an address has in a role, or `undefined` if its own does not fit. */
export function typeIn(role: Role, { dpt, bits }: Typed): string | undefined {
  if (dpt === null) return TYPES[role].find((type) => bits === null || BITS[parseInt(type, 10)] === bits);
  return TYPES[role].find(
    (type) => type.startsWith(dpt) && (type.length === dpt.length || type[dpt.length] === '.'),
  );
}

interface Rule {
  readonly role: Role;
  /** Whether the words name the role. */
  readonly named?: (has: (...concepts: Concept[]) => boolean) => boolean;
  /** Types that give the role without a word, once the category is known. */
  readonly implied?: readonly string[];
}

const ON: Rule = { role: 'on', named: (has) => has('switch'), implied: ['1.001', '1.011', '1'] };

/** For each category, in the order in which they are tried. */
const RULES: Readonly<Record<Category, readonly Rule[]>> = {
  light: [
    { role: 'rgb', implied: ['232.600', '232'] },
    { role: 'rgbw', implied: ['251.600', '251'] },
    { role: 'xyY', implied: ['242.600', '242'] },
    {
      role: 'colourTemperature',
      named: (has) => has('kelvin', 'temperature') && !has('relative', 'brightness', 'switch'),
      implied: ['7.600'],
    },
    { role: 'dim', named: (has) => has('relative') && !has('status') },
    { role: 'brightness', named: (has) => has('brightness', 'value') },
    ON,
    { role: 'dim', named: (has) => has('dim') && !has('status'), implied: ['3.007', '3'] },
    { role: 'brightness', named: (has) => has('dim'), implied: [...PERCENT, '5'] },
  ],
  socket: [ON],
  other: [ON],
  fan: [{ role: 'speed', named: (has) => has('speed', 'value'), implied: ['5.001', '5.100'] }, ON],
  cover: [
    { role: 'tilt', named: (has) => has('slat') && has('position', 'value', 'status') },
    { role: 'position', named: (has) => has('position') },
    { role: 'stop', named: (has) => has('stop') && !has('step', 'slat') },
    { role: 'step', named: (has) => has('step', 'stop', 'slat'), implied: ['1.007'] },
    { role: 'tilt', named: (has) => has('slat') },
    { role: 'updown', named: (has) => has('move'), implied: ['1.008'] },
    { role: 'position', named: (has) => has('value'), implied: [...PERCENT, '5'] },
    { role: 'stop', implied: ['1.017', '1.010'] },
  ],
  climate: [
    { role: 'shift', named: (has) => has('shift'), implied: ['9.002'] },
    { role: 'valve', named: (has) => has('valve') },
    { role: 'setpoint', named: (has) => has('setpoint', 'base') && !has('mode') },
    { role: 'mode', named: (has) => has('mode'), implied: ['20.102'] },
    { role: 'controllerMode', implied: ['20.105'] },
    { role: 'heating', implied: ['1.100'] },
    { role: 'temperature', named: (has) => has('temperature', 'actual'), implied: ['9.001'] },
  ],
};

/** Words that rule a role out, although its type fits: a step of the colour temperature is no step of the brightness. */
const EXCLUDED: Partial<Record<Role, readonly Concept[]>> = {
  on: [
    'move',
    'stop',
    'step',
    'slat',
    'setpoint',
    'shift',
    'valve',
    'mode',
    'changeover',
    'speed',
    'position',
  ],
  dim: ['kelvin', 'temperature', 'speed'],
  brightness: ['kelvin', 'temperature', 'speed', 'humidity', 'position', 'slat', 'valve', 'mode', 'setpoint'],
  position: ['humidity', 'valve', 'brightness'],
  speed: ['humidity', 'setpoint', 'valve'],
  temperature: ['kelvin', 'humidity', 'brightness'],
  setpoint: ['kelvin', 'humidity', 'brightness', 'speed'],
};

function isExcluded(role: Role, own: Concepts): boolean {
  // "CCT strip brightness" names the sort of lamp.
  if (role === 'brightness' && own.has('brightness') && own.has('kelvin')) return false;
  return EXCLUDED[role]?.some((concept) => own.has(concept)) ?? false;
}

/** The role of an address in a category. `layers` are the words of its name and then of its ranges, innermost first. */
export function roleIn(category: Category, typed: Typed, layers: readonly Concepts[]): Role | undefined {
  const own = layers[0]!;
  const rules = RULES[category].filter(
    ({ role }) => typeIn(role, typed) !== undefined && !isExcluded(role, own),
  );
  for (const layer of layers) {
    const has = (...concepts: Concept[]): boolean =>
      concepts.some((concept) => layer.has(concept) || (concept === 'status' && own.has(concept)));
    const rule = rules.find(({ named }) => named?.(has));
    if (rule) return rule.role;
  }
  // An untyped address that says no more than "light" is most likely its switch.
  const dpt =
    typed.dpt ?? (typed.bits === 8 ? '5' : typed.bits === 4 ? '3' : category === 'other' ? '' : '1');
  return rules.find(({ implied }) => implied?.includes(dpt))?.role;
}

/** These are never commanded, so a status word changes nothing. */
const REPORTED: readonly Role[] = ['temperature', 'valve'];
/** These have no status. What looks like one is a direction, or "is moving". */
const COMMANDED: readonly Role[] = ['dim', 'updown', 'step', 'stop'];

export function slotOf(role: Role, status: boolean): Slot | undefined {
  if (REPORTED.includes(role)) return `${role} status`;
  if (!status) return role;
  return COMMANDED.includes(role) ? undefined : `${role} status`;
}

export const isStatus = (slot: Slot): boolean => slot.endsWith(' status');
export const roleOf = (slot: Slot): Role =>
  (isStatus(slot) ? slot.slice(0, -' status'.length) : slot) as Role;

const CATEGORY_WORDS: readonly { category: Category; words: Concept[] }[] = [
  { category: 'socket', words: ['socket'] },
  { category: 'light', words: ['light', 'lamp'] },
  { category: 'cover', words: ['cover'] },
  { category: 'fan', words: ['fan'] },
  { category: 'climate', words: ['climate', 'changeover'] },
];
const ROLE_WORDS: typeof CATEGORY_WORDS = [
  { category: 'cover', words: ['move', 'slat'] },
  { category: 'light', words: ['dim', 'kelvin', 'brightness'] },
  { category: 'climate', words: ['setpoint', 'valve', 'temperature', 'shift'] },
  { category: 'cover', words: ['position'] },
];
const CATEGORY_OF_TYPE: Readonly<Record<string, Category>> = {
  '1.008': 'cover',
  '3.007': 'light',
  '3': 'light',
  '7.600': 'light',
  '232.600': 'light',
  '242.600': 'light',
  '251.600': 'light',
  '9.001': 'climate',
  '9.002': 'climate',
  '20.102': 'climate',
  '20.105': 'climate',
  '1.100': 'climate',
};

function matching(table: typeof CATEGORY_WORDS, concepts: Concepts): Category[] {
  const categories: Category[] = [];
  for (const { category, words } of table)
    if (words.some((word) => concepts.has(word))) categories.push(category);
  return categories;
}

/** The categories that the words and the type point to, the likeliest first. A range that names several says nothing. */
export function categoriesOf({ dpt }: Typed, layers: readonly Concepts[]): Category[] {
  const [own, ranges] = [layers[0]!, layers.slice(1)];
  const single = (table: typeof CATEGORY_WORDS): Category[] => {
    const categories: Category[] = [];
    for (const range of ranges) {
      const found = matching(table, range);
      if (found.length > 0 && found.every((category) => category === found[0])) categories.push(found[0]!);
    }
    return categories;
  };
  const [named, ranged] = [matching(CATEGORY_WORDS, own), single(CATEGORY_WORDS)];
  const agreed = named.filter((category) => ranged.includes(category));
  const typed = CATEGORY_OF_TYPE[dpt ?? ''] ?? [];
  return [...new Set(agreed.concat(named, ranged, typed, matching(ROLE_WORDS, own), single(ROLE_WORDS)))];
}

const GENERAL: readonly Concept[] = ['status', 'command', 'switch', 'value', 'relative'];
const LIGHT: readonly Concept[] = [
  ...GENERAL,
  'dim',
  'brightness',
  'colour',
  'kelvin',
  'temperature',
  'actual',
];

/** The words that say what an address does, as opposed to which device it belongs to. */
const FUNCTION_WORDS: Readonly<Record<Category, ReadonlySet<Concept>>> = {
  light: new Set(LIGHT),
  socket: new Set(LIGHT),
  other: new Set(LIGHT),
  fan: new Set([...GENERAL, 'speed', 'actual']),
  cover: new Set([...GENERAL, 'move', 'stop', 'step', 'position', 'slat', 'actual', 'shift']),
  climate: new Set([
    ...GENERAL,
    'temperature',
    'actual',
    'setpoint',
    'base',
    'shift',
    'mode',
    'valve',
    'changeover',
    'position',
  ]),
};
const ANY_FUNCTION = new Set(Object.values(FUNCTION_WORDS).flatMap((words) => [...words]));

/** Without a category, the words of all categories count. */
export function isFunctionWord({ means }: Word, category?: Category): boolean {
  if (means.length === 0) return false;
  const known = category ? FUNCTION_WORDS[category] : ANY_FUNCTION;
  return (
    means.some((concept) => known.has(concept)) &&
    means.every((concept) => known.has(concept) || concept === 'filler' || concept === 'actuator')
  );
}

const GENERIC = new Set<Concept>(['light', 'socket', 'cover', 'climate', 'fan', 'filler']);

/** A word such as "light" or "the", which one name of a thing may have and another lack. */
export function isGenericWord({ means }: Word): boolean {
  return (
    means.some((concept) => GENERIC.has(concept)) &&
    means.every((concept) => GENERIC.has(concept) || ANY_FUNCTION.has(concept))
  );
}
