import { show } from '../../common/text';
import { parseGroupAddress } from '../../frames/address';
import type { Collector, RawAddress } from '../collector';
import { isDate } from '../dates';
import { LIMITS, tooLarge } from '../limits';
import { styleOf } from '../style';
import { EsfRanges } from './esf-ranges';
import type { Row } from './rows';

// "Main.Middle.1/2/3"
const PATH = /^(.*)\.(\d+(?:\/\d+){0,2})$/s;
const TYPE = /^(EIS\s?\d|Uncertain|Unbestimmt|Unbekannt)|\(\d+\s(Bit|Byte)s?\)$/i;

// EIS 10, 11 and 14 may be signed or unsigned, so they stay untyped, as does "Uncertain".
const DPT_OF_EIS: Readonly<Record<string, string>> = {
  1: '1',
  3: '10',
  4: '11',
  5: '9',
  6: '5',
  7: '1',
  8: '2',
  9: '14',
  12: '15',
  13: '4',
  15: '16',
};
// EIS 2, dimming, is three objects of different sizes.
const DPT_OF_DIMMING: Readonly<Record<string, string>> = {
  '1 bit': '1',
  '4 bit': '3',
  '8 bit': '5',
  '1 byte': '5',
};

function dptOf(type: string): string {
  const eis = /^EIS ?(\d+)/i.exec(type)?.[1] ?? '';
  const size = /\((\d+ (?:bit|byte))s?\)/.exec(type.toLowerCase())?.[1] ?? '';
  return (eis === '2' ? DPT_OF_DIMMING[size] : DPT_OF_EIS[eis]) ?? '';
}

const withoutMargin = ({ cells }: Row): readonly string[] => cells.slice(cells.findIndex(Boolean));

/** Whether a row comes from an OPC export, even if its columns were moved. Its last column must not pass for CSV. */
export function isOfEsf({ cells }: Row): boolean {
  return cells.some((cell) => /\.\d+\/\d+\/\d+$/.test(cell)) && cells.some((cell) => TYPE.test(cell));
}

/** How many of the rows are those of an OPC export. */
export function esfFit(rows: readonly Row[]): number {
  return rows.map(withoutMargin).filter(([path = '', ...rest]) => {
    const address = PATH.exec(path)?.[2];
    if (address === undefined) return false;
    return rest.some((cell) => TYPE.test(cell)) || (rest.length > 0 && /\/.*\//.test(address));
  }).length;
}

/** A row of an OPC export. `linked` are the further addresses that its object listens to. */
interface Entry extends Omit<RawAddress, 'ranges' | 'description'> {
  readonly path: string;
  readonly linked: readonly string[];
}

function linkedIn(cells: readonly string[], address: string): string[] {
  return cells.flatMap((cell) =>
    isDate(cell) ? [cell] : cell.split(/[\s,;]+/).filter((word) => styleOf(word) === styleOf(address)),
  );
}

/** One key for 1/0/1 and 1/0/01. What is no address is reported when it is added. */
function keyOf(address: string): number | string {
  try {
    return parseGroupAddress(address);
  } catch {
    return address;
  }
}

/** The addresses without a row of their own, such as central ones. They have the type of their objects, and no name. */
function onlyLinked(entries: readonly Entry[], ranges: EsfRanges): RawAddress[] {
  const own = new Set(entries.map(({ address }) => keyOf(address)));
  const found = new Map<number | string, { address: string; first: Entry; types: Set<string> }>();
  for (const entry of entries) {
    for (const address of entry.linked) {
      const key = keyOf(address);
      if (own.has(key)) continue;
      if (!found.has(key)) found.set(key, { address, first: entry, types: new Set() });
      if (found.size > LIMITS.rows) throw tooLarge(`more than ${LIMITS.rows} linked addresses`);
      if (entry.dpt !== '') found.get(key)!.types.add(`DPT-${entry.dpt}`);
    }
  }
  return [...found.values()].map(({ address, first, types }) => ({
    address,
    name: '',
    description: `Linked with ${first.address}`,
    dpt: [...types].join(' '),
    ranges: ranges.at(address),
    line: first.line,
  }));
}

/** Reads the rows of an OPC export: path, name, type, priority, and further addresses of the same object. */
export function readEsf(rows: readonly Row[], collector: Collector): void {
  const entries: Entry[] = [];
  for (const row of rows) {
    const { line } = row;
    const [first = '', name = '', ...rest] = withoutMargin(row);
    const column = rest.findIndex((cell) => TYPE.test(cell));
    const type = rest[column] ?? '';
    const [, path, address] = PATH.exec(first) ?? [];
    if (path !== undefined && address !== undefined && (type !== '' || address.includes('/'))) {
      const linked = linkedIn(rest.slice(Math.max(column, 0) + 2), address);
      entries.push({ path, address, name, dpt: dptOf(type.replace(/\s/g, ' ')), linked, line });
    } else if (entries.length > 0 || type !== '') {
      // What stands before the first address is the project's name.
      collector.skip(line, `skipped ${show(first)}: it does not end in a group address`);
    }
  }
  const ranges = new EsfRanges(entries);
  collector.addAll([
    ...entries.map((entry) => ({ ...entry, description: '', ranges: ranges.of(entry) })),
    ...onlyLinked(entries, ranges),
  ]);
  for (const { address, linked } of entries) {
    const own = keyOf(address);
    if (typeof own === 'number')
      collector.addListening(
        own,
        linked.map(keyOf).filter((key) => typeof key === 'number'),
      );
  }
}
