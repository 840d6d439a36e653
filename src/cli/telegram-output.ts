import { csvRow } from '../common/csv';
import { KnxError } from '../common/errors';
import { hex, printable, toJson } from '../common/text';
import type { Telegram } from '../connection/telegram';
import { formatDecoded, resolveDpt, type DatapointType } from '../dpt';
import type { AddressDirectory } from '../frames/directory';
import { displayWidth, padCell } from './table';

const WIDEST_NAME = 40;
const COLOURS = { dim: 2, bold: 1, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
type Colour = keyof typeof COLOURS;

const KINDS: Partial<Record<Telegram['service'], [word: string, colour: Colour]>> = {
  GroupValue_Write: ['write', 'green'],
  GroupValue_Read: ['read', 'yellow'],
  GroupValue_Response: ['response', 'cyan'],
};

function hasValue({ service }: Telegram): boolean {
  return service === 'GroupValue_Write' || service === 'GroupValue_Response';
}

/** The telegram decoded as `type`, whatever the project says. */
export function decodedAs(telegram: Telegram, type: DatapointType): Telegram {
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

export function telegramJson(telegram: Telegram): string {
  const { time, service, source, destination, name, dpt, value, unit, data, secured, error } = telegram;
  const raw = data.toString('hex');
  return jsonLine({
    time,
    service,
    source,
    destination,
    name,
    dpt,
    value,
    unit,
    data: raw,
    secured,
    error: error?.message,
  });
}

export const CSV_HEADER = 'time,source,destination,name,service,dpt,value,unit,data,secured\r\n';

export function telegramCsv(telegram: Telegram): string {
  const {
    time,
    source,
    destination,
    name = '',
    service,
    dpt = '',
    value,
    unit = '',
    data,
    secured,
  } = telegram;
  // A number stays one, so that the spreadsheet can plot it.
  const shown = typeof value === 'number' ? String(value) : value === undefined ? '' : valueText(telegram);
  const bytes = service === 'GroupValue_Read' ? '' : `0x${data.toString('hex')}`;
  const fields = [
    time.toISOString(),
    source,
    destination,
    name,
    service,
    dpt,
    shown,
    unit,
    bytes,
    String(secured),
  ];
  return `${csvRow(fields.map(printable))}\r\n`;
}

function clock(time: Date): string {
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, '0')}`;
}

/** Makes aligned lines for stdout, coloured on a terminal unless NO_COLOR is set. */
export function telegramLines(book: AddressDirectory | undefined): (telegram: Telegram) => string {
  const { NO_COLOR, TERM } = process.env;
  const coloured = process.stdout.isTTY && !NO_COLOR && TERM !== 'dumb';
  const paint = (colour: Colour, text: string): string =>
    coloured && text ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
  const widest = book?.addresses.reduce(
    (width, { name }) => Math.max(width, displayWidth(printable(name))),
    0,
  );
  const nameWidth = Math.min(widest ?? 0, WIDEST_NAME);

  return (telegram) => {
    const { time, service, source, destination, name = '', secured, error } = telegram;
    const [kind, colour] = KINDS[service] ?? [service, 'dim'];
    const cells = [
      paint('dim', clock(time)),
      paint('dim', padCell(source, 9)),
      paint(colour, padCell(kind, 8)),
      padCell(destination, 8),
      padCell(name, nameWidth),
      paint('bold', printable(valueText(telegram))),
      paint('red', error ? `does not fit DPT ${telegram.dpt}` : ''),
      paint('dim', secured ? 'secured' : ''),
    ];
    return `${cells.filter(Boolean).join('  ').trimEnd()}\n`;
  };
}
