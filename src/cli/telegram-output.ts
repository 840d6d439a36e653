import { csvRow } from '../common/csv';
import { KnxError } from '../common/errors';
import { hex, printable, toJson } from '../common/text';
import type { Telegram } from '../connection/telegram';
import { formatDecoded, resolveDpt, type DatapointType } from '../dpt';
import type { AddressDirectory } from '../frames/directory';
import { deviceNames, troublesOf, type BusFrame, type DataFrame, type OtherFrame } from '../recording/decode';
import { displayWidth, narrowed, padCell, pageWidth } from './table';

/** A telegram, or anything else that a bus monitor sees. */
type Shown = Telegram | BusFrame;
type Fields = Pick<BusFrame, 'time' | 'service'> &
  Partial<Omit<DataFrame, 'kind'> & Pick<OtherFrame, 'damage'>>;

const WIDEST_NAME = 40;
const WIDEST_SENDER = 24;
/** What the columns other than the two of names take, with a short value. */
const FIXED_WIDTH = 59;
const DATE_WIDTH = 11;
const GAP = '  ';
const INDENT = '    ';
const COLOURS = { dim: 2, bold: 1, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
type Colour = keyof typeof COLOURS;
type Cell = readonly [text: string, colour?: Colour];
type Paint = (cell: Cell) => string;

const KINDS: Partial<Record<string, [word: string, colour: Colour]>> = {
  GroupValue_Write: ['write', 'green'],
  GroupValue_Read: ['read', 'yellow'],
  GroupValue_Response: ['response', 'cyan'],
  NAK: ['NAK', 'red'],
  BUSY: ['BUSY', 'red'],
  'NAK+BUSY': ['NAK+BUSY', 'red'],
  Damaged: ['damaged', 'red'],
  Poll: ['poll', 'dim'],
  Unknown: ['unknown', 'dim'],
};

/** JSON and CSV are read by programs, so they keep the names that a connection gives these services. */
const NAMES_OF_KNX: Partial<Record<string, Telegram['service']>> = {
  IndividualAddress_Write: 'PhysicalAddress_Write',
  IndividualAddress_Read: 'PhysicalAddress_Read',
  IndividualAddress_Response: 'PhysicalAddress_Response',
};

function hasValue({ service }: Shown): boolean {
  return service === 'GroupValue_Write' || service === 'GroupValue_Response';
}

/** The telegram decoded as `type`, whatever the project says. */
export function decodedAs<T extends Telegram | DataFrame>(telegram: T, type: DatapointType): T {
  if (!hasValue(telegram)) return telegram;
  const typed = { ...telegram, dpt: type.id, unit: type.unit, value: undefined, error: undefined };
  try {
    return { ...typed, value: type.decode(telegram.data) };
  } catch (error) {
    if (!(error instanceof KnxError)) throw error;
    return { ...typed, error };
  }
}

/** The value for people; the bytes where there is no type, or they do not fit it. */
export function valueText(
  telegram: Pick<Telegram, 'dpt' | 'value' | 'data'> & { service: string | null },
): string {
  const { service, dpt, value, data } = telegram;
  if (service === 'GroupValue_Read') return '';
  return dpt === undefined || value === undefined ? hex(data) : formatDecoded(resolveDpt(dpt), value, data);
}

export function jsonLine(value: unknown): string {
  return `${toJson(value)}\n`;
}

export function telegramJson(telegram: Shown): string {
  const { time, service, source, sourceName, destination, name, dpt, value, unit, ...rest }: Fields =
    telegram;
  return jsonLine({
    time,
    service: NAMES_OF_KNX[service] ?? service,
    source,
    sourceName,
    destination,
    name,
    dpt,
    value,
    unit,
    data: rest.data?.toString('hex'),
    secured: rest.secured,
    error: rest.error?.message,
    repeated: rest.repeated || undefined,
    failed: rest.failed,
    damage: rest.damage,
    lost: rest.lost,
    raw: rest.raw?.toString('hex'),
  });
}

/** `wire` adds the columns of a bus monitor. */
export function csvHeader(wire: boolean): string {
  return `time,source,destination,name,service,dpt,value,unit,data,secured${wire ? ',raw,notes' : ''}\r\n`;
}

export function telegramCsv(telegram: Shown, wire: boolean): string {
  const { time, source, destination, name, service, dpt, value, unit, data, secured, raw }: Fields = telegram;
  const inHex = (bytes: Buffer | undefined): string => (bytes?.length ? `0x${bytes.toString('hex')}` : '');
  // A number stays one, so that the spreadsheet can plot it.
  const shown = typeof value === 'number' ? String(value) : value === undefined ? '' : contentOf(telegram);
  const fields = [
    time.toISOString(),
    source,
    destination,
    name,
    NAMES_OF_KNX[service] ?? service,
    dpt,
    shown,
    unit,
    service === 'GroupValue_Read' ? '' : inHex(data),
    secured?.toString(),
    ...(wire ? [inHex(raw), troublesOf(telegram)] : []),
  ];
  return `${csvRow(fields.map((field = '') => printable(field)))}\r\n`;
}

function contentOf({ service, dpt, value, data }: Fields): string {
  return data ? valueText({ service, dpt, value, data }) : '';
}

const pad = (number: number, width = 2): string => String(number).padStart(width, '0');

function clock(time: Date): string {
  return `${pad(time.getHours())}:${pad(time.getMinutes())}:${pad(time.getSeconds())}.${pad(time.getMilliseconds(), 3)}`;
}

function day(time: Date): string {
  return `${time.getFullYear()}-${pad(time.getMonth() + 1)}-${pad(time.getDate())}`;
}

/** In local time, to the second. */
export function dayAndTime(time: Date): string {
  return `${day(time)} ${clock(time).slice(0, -4)}`;
}

function columnWidth(names: Iterable<string>, most: number): number {
  let width = 0;
  for (const name of names) width = Math.max(width, displayWidth(printable(name)));
  return Math.min(width, most);
}

/** Cells as lines that fit the page. A cell is parted only if it needs more than a line, and only between words or bytes. */
function flowed(cells: readonly Cell[], page: number, paint: Paint): string {
  let text = '';
  let used = 0;
  let gap = '';
  for (const [padded, colour] of cells) {
    const whole = padded.trimEnd();
    for (const piece of displayWidth(whole) > page - INDENT.length ? whole.split(' ') : [whole]) {
      const width = displayWidth(piece);
      const fits = used === 0 || used + gap.length + width <= page;
      if (piece !== '') {
        text += (fits ? gap : `\n${INDENT}`) + paint([piece, colour]);
        used = (fits ? used + gap.length : INDENT.length) + width;
        gap = '';
      }
      gap += ' ';
    }
    gap = gap.slice(1) + padded.slice(whole.length) + GAP;
  }
  return `${text}\n`;
}

/**
 * Makes aligned lines for stdout. On a terminal they fit its width, and are coloured unless NO_COLOR is set. In a pipe,
 * each telegram stays one line.
 */
export function telegramLines(
  book: AddressDirectory | undefined,
  { dates = false }: { dates?: boolean } = {},
): (telegram: Shown) => string {
  const { NO_COLOR, TERM } = process.env;
  const { isTTY } = process.stdout;
  const coloured = isTTY && !NO_COLOR && TERM !== 'dumb';
  const paint: Paint = ([text, colour]) =>
    coloured && colour ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
  const senders = book && deviceNames(book);
  const widths = [
    columnWidth(senders?.values() ?? [], WIDEST_SENDER),
    columnWidth(book?.addresses.map(({ name }) => name) ?? [], WIDEST_NAME),
  ];

  return (telegram) => {
    const { time, service, source = '', destination, name = '', dpt, secured, error, raw }: Fields = telegram;
    const [kind, colour] = KINDS[service] ?? [service, 'dim'];
    // A terminal may be resized at any time.
    const page = isTTY ? pageWidth() : undefined;
    const room = page && Math.max(0, page - FIXED_WIDTH - (dates ? DATE_WIDTH : 0));
    const [senderWidth = 0, nameWidth = 0] = room === undefined ? widths : narrowed(widths, [0, 0], room);
    const all: Cell[] = [
      [dates ? `${day(time)} ${clock(time)}` : clock(time), 'dim'],
      [padCell(source, 9), 'dim'],
      [padCell(senders?.get(source) ?? '', senderWidth), 'dim'],
      [padCell(kind, 8), colour],
      [destination === undefined ? '' : padCell(destination, 8)],
      [destination === undefined ? '' : padCell(name, nameWidth)],
      [printable(contentOf(telegram)), 'bold'],
      [error ? `does not fit DPT ${dpt}` : '', 'red'],
      [printable(troublesOf(telegram)), 'red'],
      [secured ? 'secured' : '', 'dim'],
      [raw ? `[${hex(raw)}]` : '', 'dim'],
    ];
    const cells = all.filter(([text]) => text !== '');
    return page ? flowed(cells, page, paint) : `${cells.map(paint).join(GAP).trimEnd()}\n`;
  };
}
