import { printable } from '../common/text';
import { lookUp } from '../dpt/registry';
import type { GroupAddress } from './model';
import { fullName } from './names';

const HEAD = `// Written by \`knxwire addresses --typescript\`. Write it again when the project changes.
import { Datapoint } from 'knxwire';
import type { Connection, DptInput, DptValue, ReadOptions, WriteOptions, WriteResult } from 'knxwire';`;

const FUNCTIONS = `export type Name = keyof typeof addresses;
export type Dpt<N extends Name> = (typeof addresses)[N]['dpt'];
export type Value<N extends Name> = DptValue<Dpt<N>>;

type Accepted<N extends Name> = Value<N> extends boolean ? boolean | 0 | 1 : DptInput<Dpt<N>>;
type Writer<N extends Name> = N extends unknown ? (value: Accepted<N>) => void : never;
/** A value that suits the name. For one of several names, it must suit them all. */
export type Input<N extends Name> = [Writer<N>] extends [(value: infer V) => void] ? V : never;

/** A \`Datapoint\` that takes only values that suit the name. */
export type NamedDatapoint<N extends Name> = Omit<Datapoint<Dpt<N>>, 'write'> & {
  write(value: Input<N>, options?: WriteOptions): Promise<WriteResult>;
};

export function datapoint<N extends Name>(connection: Connection, name: N): NamedDatapoint<N> {
  const { ga, dpt }: { ga: string; dpt: Dpt<N> } = addresses[name];
  return new Datapoint({ ga, dpt }, connection) as unknown as NamedDatapoint<N>;
}

export function write<N extends Name>(
  connection: Connection,
  name: N,
  value: Input<N>,
  options?: WriteOptions,
): Promise<WriteResult> {
  const point = datapoint(connection, name);
  const written = point.write(value, options);
  point.dispose();
  return written;
}

export async function read<N extends Name>(connection: Connection, name: N, options?: ReadOptions): Promise<Value<N>> {
  const point = datapoint(connection, name);
  try {
    return (await point.read(options)) as Value<N>;
  } finally {
    point.dispose();
  }
}`;

// JSON leaves line separators and the marks that reorder text as they are.
const literal = (text: string): string => printable(JSON.stringify(text));

// A plain `"__proto__": value` would set the prototype.
const property = (key: string): string => (key === '__proto__' ? `[${literal(key)}]` : literal(key));

/** A key for each address: its name; where that repeats, its ranges in front; failing that, its address behind. */
function keysOf(entries: readonly GroupAddress[]): Map<GroupAddress, string> {
  const keys = new Map<GroupAddress, string>();
  // Also the names that repeat, which must mean nothing rather than one of their addresses.
  const taken = new Set<string>(['']);
  for (const propose of [({ name }: GroupAddress): string => name, fullName]) {
    const open = entries.filter((entry) => entry.name !== '' && !keys.has(entry));
    const counts = new Map<string, number>();
    for (const key of open.map(propose)) counts.set(key, (counts.get(key) ?? 0) + 1);
    for (const entry of open) {
      const key = propose(entry);
      if (counts.get(key) === 1 && !taken.has(key)) keys.set(entry, key);
    }
    for (const key of counts.keys()) taken.add(key);
  }
  for (const entry of entries.filter((other) => !keys.has(other))) {
    let key = entry.name === '' ? entry.address : `${entry.name} (${entry.address})`;
    while (taken.has(key)) key += ` (${entry.address})`;
    taken.add(key);
    keys.set(entry, key);
  }
  return keys;
}

function comment({ description }: GroupAddress): string {
  const text = printable(description.replace(/\s+/g, ' ')).replaceAll('*/', '* /').replaceAll('@', '\\@');
  return text === '' ? '' : `  /** ${text} */\n`;
}

/** A module in which names and values are checked by the compiler. */
export function typescriptModule(entries: readonly GroupAddress[]): string {
  const keys = keysOf(entries);
  const [typed, untyped] = [[], []] as [string[], string[]];
  for (const entry of entries) {
    const start = `${comment(entry)}  ${property(keys.get(entry)!)}`;
    const { address, dpt } = entry;
    if (dpt !== null && lookUp(parseInt(dpt, 10)))
      typed.push(`${start}: { ga: "${address}", dpt: "${dpt}" },\n`);
    else untyped.push(`${start}: "${address}",\n`);
  }
  return `${HEAD}

export const addresses = {
${typed.join('')}} as const;

/** Addresses without a type that knxwire knows: name the type where you use one. */
export const untyped = {
${untyped.join('')}} as const;

${FUNCTIONS}
`;
}
