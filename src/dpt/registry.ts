import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { catalog } from './catalog';
import type { Catalog } from './catalog/main-type';
import { createType } from './datapoint-type';
import type { DatapointType } from './types';

const MAX_CACHED_SPELLINGS = 4096;

const built = new Set<number>();
const byId = new Map<string, DatapointType>();
const registered = new Set<string>();
const bySpelling = new Map<unknown, DatapointType>();
let names: Map<string, DatapointType> | undefined;

export interface NumberedId {
  main: number;
  /** Three digits at least. */
  sub: string | undefined;
}

/** The numbers in an id; undefined for a name, or for what is no id at all. */
export function numbersOf(id: unknown): NumberedId | undefined {
  if (typeof id !== 'string' && typeof id !== 'number') return undefined;
  const match = /^(?:(?:DPT[ _-]?)?(\d{1,5})(?:\.(\d{1,5}))?|DPS?T-(\d{1,5})-(\d{1,5}))$/i.exec(
    `${id}`.trim(),
  );
  if (!match) return undefined;
  const main = Number(match[1] ?? match[3]);
  const digits = match[2] ?? match[4];
  if (digits === undefined) return { main, sub: undefined };
  if (typeof id === 'string') return { main, sub: String(Number(digits)).padStart(3, '0') };
  // A number has lost its trailing zeros: 9.010 arrives as 9.01, and 14.1200 as 14.12.
  const [three, four] = [digits.padEnd(3, '0'), digits.padEnd(4, '0')];
  return { main, sub: !lookUp(main, three) && lookUp(main, four) ? four : three };
}

export const idOf = ({ main, sub }: NumberedId): string => (sub === undefined ? `${main}` : `${main}.${sub}`);

/** 'Value_Electric_CurrentDensity' as 'electric current density'. */
function inWords(name: string): string {
  return name
    .replace(/^Value_/, '')
    .split(/_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/)
    .map((word) => (/^[A-Z]{2}/.test(word) ? word : word.toLowerCase()))
    .join(' ');
}

function build(main: number): void {
  // The catalog is touched only inside functions, so that the build can load it on first use.
  const builder = (catalog as Catalog)[main];
  if (!builder || built.has(main)) return;
  built.add(main);
  const { description, codec, subtypes } = builder();
  byId.set(`${main}`, createType(`${main}`, `DPT${main}`, description, codec));
  const rows = Object.entries(subtypes);
  const wordings = rows.map(([, [name, , words]]) => words ?? inWords(name));
  rows.forEach(([sub, [name, subCodec]], i) => {
    const words = wordings[i]!;
    // In a menu, only the unit tells six time periods apart.
    const shared = wordings.indexOf(words) !== wordings.lastIndexOf(words);
    const shown = shared ? `${words} (${subCodec.unit})` : words;
    byId.set(`${main}.${sub}`, createType(`${main}.${sub}`, `DPT_${name}`, shown, subCodec));
  });
}

/** The type with exactly these numbers. */
export function lookUp(main: number, sub?: string): DatapointType | undefined {
  build(main);
  return byId.get(idOf({ main, sub }));
}

/** The types of one main type, or all, in order; a main type comes before its subtypes. */
export function listTypes(main?: number): DatapointType[] {
  for (const number of main === undefined ? Object.keys(catalog).map(Number) : [main]) build(number);
  const sub = ({ id }: DatapointType): number => Number(id.split('.')[1] ?? -1);
  return [...byId.values()]
    .filter((type) => main === undefined || type.main === main)
    .sort((a, b) => a.main - b.main || sub(a) - sub(b));
}

/** Folds case, and lets m³ and µg be typed as m3 and ug. */
function nameKey(name: string): string {
  return name.trim().normalize('NFKC').toLowerCase().replaceAll('\u03bc', 'u').replace(/^dpt_/, '');
}

function byName(name: string): DatapointType | undefined {
  names ??= new Map(listTypes().map((type) => [nameKey(type.name), type]));
  return names.get(nameKey(name));
}

function find(id: unknown): DatapointType {
  const numbers = numbersOf(id);
  const type = numbers
    ? (lookUp(numbers.main, numbers.sub) ?? lookUp(numbers.main))
    : typeof id === 'string' && byName(id);
  if (type) {
    if (bySpelling.size >= MAX_CACHED_SPELLINGS) bySpelling.clear();
    bySpelling.set(id, type);
    return type;
  }
  const reason = numbers
    ? `there is no main type ${numbers.main}`
    : "expected an id such as '9.001', 'DPT9.001' or 'DPST-9-1', or a name such as 'DPT_Value_Temp'";
  throw new KnxError('UNKNOWN_DPT', `Unknown datapoint type ${show(id)}: ${reason}`, {
    details: { dpt: id },
  });
}

/** The type for any spelling of an id. A subtype that is not listed gives its main type. */
export function resolveDpt(id: unknown): DatapointType {
  return bySpelling.get(id) ?? find(id);
}

/** Adds a user's type, or replaces one that a user added. */
export function addType(type: DatapointType): void {
  const namesake = byName(type.name);
  if (byId.has(type.id) && !registered.has(type.id))
    throw new KnxError('INVALID_ARGUMENT', `DPT ${type.id} is built in; choose a free number, such as 60000`);
  if (namesake && namesake.id !== type.id)
    throw new KnxError('INVALID_ARGUMENT', `The name ${show(type.name)} belongs to DPT ${namesake.id}`);
  byId.set(type.id, type);
  registered.add(type.id);
  names = undefined;
  bySpelling.clear();
}
