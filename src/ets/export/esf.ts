import { show } from '../../common/text';
import { type Collector, nested, type RawAddress } from '../collector';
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

function rangesOf(path: string, address: string): readonly string[] {
  const levels = address.split('/').length - 1;
  // Range names may hold dots of their own: "1. Floor". ETS puts no space after the dots that it adds.
  const tight = path.split(/\.(?! )/);
  const names = levels === 1 ? [path] : tight.length > 1 ? tight : path.split('.');
  const kept = levels === 2 && names.length > 2 ? [names[0]!, names.slice(1).join('.')] : names;
  return kept.reduce<readonly string[]>((outer, name) => (name ? nested(outer, name) : outer), []);
}

/** Reads the rows of an OPC export: path, name, type, priority, and further addresses of the same object. */
export function readEsf(rows: readonly Row[], collector: Collector): void {
  const found: RawAddress[] = [];
  for (const row of rows) {
    const { line } = row;
    const [first = '', name = '', ...rest] = withoutMargin(row);
    const type = rest.find((cell) => TYPE.test(cell)) ?? '';
    const [, path, address] = PATH.exec(first) ?? [];
    if (path !== undefined && address !== undefined && (type !== '' || address.includes('/'))) {
      found.push({
        address,
        name,
        description: '',
        dpt: dptOf(type.replace(/\s/g, ' ')),
        ranges: rangesOf(path, address),
        line,
      });
    } else if (found.length > 0 || type !== '') {
      // What stands before the first address is the project's name.
      collector.skip(line, `skipped ${show(first)}: it does not end in a group address`);
    }
  }
  collector.addAll(found);
}
