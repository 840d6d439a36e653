import type { Row } from './rows';

/** Which columns of a CSV export hold what. */
export interface Layout {
  /** One column, or one for each level. */
  readonly names: readonly number[];
  /** One column, or one for each part. */
  readonly address: readonly number[];
  readonly description?: number;
  readonly dpt?: number;
  /** The line of the header, or 0. */
  readonly header: number;
}

const HEADINGS = {
  main: /^(main|haupt)(group|gruppe)?$/,
  middle: /^(middle|mittel)(group|gruppe)?$/,
  sub: /^(sub|unter)(group|gruppe)?$/,
  name: /^((group|gruppen)?name|bezeichnung)$/,
  address: /^((group)?address|(gruppen)?adresse|ga)$/,
  description: /^(description|beschreibung)$/,
  dpt: /^(dpts?|data(point)?types?|daten(punkt)?typ(en)?)$/,
};

// [name columns, address columns]: ETS's 1/1, 3/1, 1/3 and 3/3, then their two-level forms.
const SHAPES = [
  [1, 1],
  [3, 1],
  [1, 3],
  [3, 3],
  [2, 1],
  [1, 2],
  [2, 2],
] as const;

const SLASHED = /^\d+(\/(\d+|-)){1,2}$/;
const FLAG = /^(true|false|wahr|falsch|yes|no|ja|nein|x|)$/i;
export const SECURITY = /^(auto|automatic|automatisch|on|off|ein|aus)$/i;
const TYPE = /^DPS?T[-_ ]?\d/i;
export const WHOLE_TYPE = /^DPS?T[-_ ]?\d+([-.][\dx*]+)?([ ,;]+DPS?T-\d.*)?$/i;
export const BARE_TYPE = /^\d{1,3}\.\d{3}$/;

const sequence = (from: number, length: number): number[] => Array.from({ length }, (_, i) => from + i);

/** A row's address as one text. Parts that a range leaves open are `-`, as in `1/-/-`. */
export function addressIn(cells: readonly string[], { address }: Pick<Layout, 'address'>): string {
  // ="1/2/3" and '1/2/3 keep a spreadsheet from making a date of it.
  const parts = address.map((column) => (cells[column] ?? '').replace(/^'|^="|"$/g, ''));
  if (parts.length === 1) return parts[0]!.replace(/ ?\/ ?/g, '/');
  const given = parts.filter((part) => part !== '' && part !== '-');
  if (given.length === 0) return '';
  // A two-level address leaves the middle column empty.
  if (parts.length === 3 && given.length === 2 && given[0] === parts[0] && ['', '-'].includes(parts[1]!)) {
    return given.join('/');
  }
  return parts.map((part) => part || '-').join('/');
}

function fromHeader({ cells, line }: Row): Layout | undefined {
  const words = cells.map((cell) => cell.toLowerCase().replace(/[\s_-]/g, ''));
  const columns = (role: keyof typeof HEADINGS): number[] =>
    words.flatMap((word, column) => (HEADINGS[role].test(word) ? [column] : []));
  // Each level once, or twice: for its name and then for its number.
  const byLevel = [columns('main'), columns('middle'), columns('sub')];
  const [levels, again] = [0, 1].map((n) => byLevel.flatMap((found) => found[n] ?? [])) as [
    number[],
    number[],
  ];
  const rest = { description: columns('description')[0], dpt: columns('dpt')[0], header: line };
  const [name] = columns('name');
  const [address] = columns('address');
  if (address !== undefined) {
    const names = name === undefined ? levels : [...levels.slice(0, 2), name];
    return names.length > 0 ? { names, address: [address], ...rest } : undefined;
  }
  if (name !== undefined) {
    return levels.length >= 2 && again.length === 0 ? { names: [name], address: levels, ...rest } : undefined;
  }
  return levels.length >= 2 && again.length === levels.length
    ? { names: levels, address: again, ...rest }
    : undefined;
}

/** How well a layout explains the rows: each row that it can read counts, an address a little more than a range. */
export function fit(rows: readonly Row[], layout: Layout): number {
  let score = 0;
  for (const { cells } of rows) {
    const address = addressIn(cells, layout);
    if (!SLASHED.test(address) && !/^\d+$/.test(address)) continue;
    // Bare numbers are everywhere: without a header, they count only before ETS's Central and Unfiltered.
    const after = layout.address.at(-1)! + 1;
    const written = layout.address.length === 1 && address.includes('/');
    if (!written && !layout.header && !sequence(after, 2).every((column) => FLAG.test(cells[column] ?? '')))
      continue;
    score += address.includes('-') ? 1 : 1.001;
  }
  return score;
}

/** Whether a table of bare numbers shows anything that only ETS would write. */
function hasMarksOfEts(rows: readonly Row[], layout: Layout): boolean {
  const security = layout.address.at(-1)! + 5;
  return rows.some(({ cells }) => {
    const address = addressIn(cells, layout);
    if (SLASHED.test(address) && (layout.address.length === 1 || /^\d+\/\d+\/-$/.test(address))) return true;
    return cells.some((cell) => TYPE.test(cell)) || SECURITY.test(cells[security] ?? '');
  });
}

function fromContent(rows: readonly Row[]): Layout | undefined {
  // A spreadsheet's table need not begin in its first column.
  const margins = rows.filter(({ cells }) => cells.length > 1).map(({ cells }) => cells.findIndex(Boolean));
  const margin = margins.length > 0 ? Math.min(...margins) : 0;
  const layouts = [...new Set([0, margin])].flatMap((first) =>
    SHAPES.map(([names, parts]): Layout => {
      const after = first + names + parts;
      const address = sequence(first + names, parts);
      return { names: sequence(first, names), address, description: after + 2, dpt: after + 3, header: 0 };
    }),
  );
  // Lists that people type tend to begin with the address.
  if (rows.some(({ cells }) => SLASHED.test(cells[margin] ?? ''))) {
    layouts.push({ address: [margin], names: [margin + 1], header: 0 });
  }
  const named = ({ names }: Layout): number =>
    rows.filter(({ cells }) => names.some((column) => cells[column])).length;
  const [best] = layouts
    .map((layout) => ({ layout, score: fit(rows, layout) }))
    .filter(({ layout, score }) => score > 0 && hasMarksOfEts(rows, layout))
    // `Lamp;1;2;3` is 1/2/3, though it would also do as three names and the free-style address 3.
    .sort(
      (a, b) =>
        b.score - a.score ||
        named(b.layout) - named(a.layout) ||
        b.layout.address.length - a.layout.address.length,
    );
  return best?.layout;
}

/** The column that holds types, where no heading says so: most of what it holds must be types. */
function typeColumn(rows: readonly Row[], layout: Layout): number | undefined {
  const header = rows.find(({ line }) => line === layout.header);
  const body = rows.filter(({ line, cells }) => line > layout.header && /\d/.test(addressIn(cells, layout)));
  const columns = sequence(0, Math.max(0, ...body.map(({ cells }) => cells.length)))
    .filter((column) => !layout.names.includes(column) && !layout.address.includes(column))
    .filter((column) => !header || column !== layout.description)
    .map((column) => {
      // "1.012" may as well be a room.
      const bare = header ? /t[iy]p|dpt/i.test(header.cells[column] ?? '') : column !== layout.description;
      const filled = body.flatMap(({ cells }) => cells[column] || []);
      const types = filled.filter((cell) => WHOLE_TYPE.test(cell) || (bare && BARE_TYPE.test(cell))).length;
      return { column, types: types * 2 >= filled.length ? types : 0 };
    });
  return columns.filter(({ types }) => types > 0).sort((a, b) => b.types - a.types)[0]?.column;
}

/** In 3/3 a level's name and number have one heading, so only their cells show that they have changed places. */
function withNumbersFound(rows: readonly Row[], layout: Layout): Layout {
  if (layout.names.length < 2 || layout.names.length !== layout.address.length) return layout;
  const body = rows.filter((row) => row.line > layout.header && !isHeader(row));
  const shareOfNumbers = (column: number): number => {
    const filled = body.flatMap(({ cells }) => cells[column] || []);
    return filled.filter((cell) => /^\d+$/.test(cell)).length / filled.length;
  };
  const pairs = layout.names.map((name, level): [number, number] => {
    const number = layout.address[level]!;
    return shareOfNumbers(name) === 1 && shareOfNumbers(number) < 0.5 ? [number, name] : [name, number];
  });
  return { ...layout, names: pairs.map(([name]) => name), address: pairs.map(([, number]) => number) };
}

/** Two-level addresses in the first two of three columns, which would all pass for middle groups. */
function withoutEmptyPart(rows: readonly Row[], layout: Layout): Layout {
  const [, middle, sub] = layout.address;
  if (middle === undefined || sub === undefined) return layout;
  const body = rows.filter(({ cells }) => /^\d+$/.test(cells[middle] ?? ''));
  const isAddress = ({ cells }: Row): boolean =>
    Number(cells[middle]) > 7 || cells.some((cell) => WHOLE_TYPE.test(cell));
  if (body.some(({ cells }) => cells[sub]) || !body.some(isAddress)) return layout;
  return { ...layout, address: layout.address.slice(0, 2) };
}

/** Finds the layout from a header, or else from what the first rows hold. */
export function findLayout(rows: readonly Row[]): Layout | undefined {
  const headed = rows.map(fromHeader).find(Boolean);
  const layout = headed ? withoutEmptyPart(rows, withNumbersFound(rows, headed)) : fromContent(rows);
  if (!layout) return undefined;
  const { dpt } = layout;
  const isUsed = (column: number): boolean =>
    rows.some(({ cells }) => TYPE.test(cells[column] ?? '') || BARE_TYPE.test(cells[column] ?? ''));
  if (dpt !== undefined && (headed || isUsed(dpt))) return layout;
  const found = typeColumn(rows, layout) ?? dpt;
  return {
    ...layout,
    dpt: found,
    description: layout.description === found ? undefined : layout.description,
  };
}

export function isHeader(row: Row): boolean {
  return fromHeader(row) !== undefined;
}
