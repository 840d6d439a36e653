// Only the spelling is checked: a project may name a type that is newer than our registry.
const SPELLING = /^(?:DPS?T[-_ ]?)?(\d{1,4})(?:[-.](?:(\d{1,5})|\*|x+))?$/i;
// What a spreadsheet makes of a number: 5.010 and 5.100 lose their zeros, and 9.001 its point.
const SPOILT = /^(\d+\.\d\d?|\d{4})$/;

/** `'9.001'` or `'9'` for any usual spelling of a datapoint type; `undefined` for other text. */
export function normalizeDpt(text: string): string | undefined {
  const [, main, sub] = SPELLING.exec(text.trim()) ?? [];
  if (main === undefined || Number(main) === 0) return undefined;
  return sub === undefined ? `${Number(main)}` : `${Number(main)}.${String(Number(sub)).padStart(3, '0')}`;
}

/** The types of a list such as `DPT-1 DPST-1-8`; `undefined` when an item is no type. */
export function parseDptList(text: string): string[] | undefined {
  if (text.trim() === '') return [];
  if (SPOILT.test(text.trim())) return undefined;
  const single = normalizeDpt(text);
  if (single !== undefined) return [single];
  // Items must carry a prefix or a point, or a spreadsheet's "9,001" would be read as the types 9 and 1.
  const items = text.trim().split(/[\s,;]+/);
  const types = items.flatMap((item) =>
    /^DPS?T|^\d+\.\d{3}$/i.test(item) ? (normalizeDpt(item) ?? []) : [],
  );
  if (types.length < items.length) return undefined;
  // A main type beside one of its subtypes adds nothing.
  const refined = new Set(types.filter((type) => type.includes('.')).map(mainType));
  return types.filter((type) => !refined.has(type));
}

export function mainType(dpt: string): string {
  return String(parseInt(dpt, 10));
}

/** What all the types have in common: the type itself, its main type, or nothing. */
export function commonDpt(types: readonly string[]): string | null {
  const [first] = types;
  if (first === undefined) return null;
  if (types.every((type) => type === first)) return first;
  return types.every((type) => mainType(type) === mainType(first)) ? mainType(first) : null;
}
