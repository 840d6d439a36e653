// The XML that ETS writes for its monitors. What we add to it stands in comments, which other readers pass over.
import { check, isObject, OBJECT, rule } from '../common/options';
import type { CemiMessage } from '../connection/cemi';
import { L_BUSMON_IND } from '../frames/busmon';
import { MESSAGE_CODE } from '../frames/cemi';

export const ROOT = 'CommunicationLog';
export const VERSION = 1;
export const VERSION_COMMENT = /^\s*knxwire recording, version (\d+)\s*$/;
/** Stands before the row that it belongs to. ETS's own `DecryptedData` has no published layout. */
export const DECRYPTED_COMMENT = /^\s*decrypted (\w+)\s*$/;

export const HEADER = `<?xml version="1.0" encoding="utf-8"?>
<${ROOT} xmlns="http://knx.org/xml/telegrams/01">
  <!-- knxwire recording, version ${VERSION} -->
`;
export const FOOTER = `</${ROOT}>\n`;

const SERVICES = new Map<number | undefined, string>([
  ...Object.entries(MESSAGE_CODE).map(([name, code]) => [code, name] as const),
  [L_BUSMON_IND, 'L_Busmon.ind'],
]);

const TIME = rule(
  'a Date from the years 0 to 9999',
  (value) => value instanceof Date && value.getUTCFullYear() >= 0 && value.getUTCFullYear() <= 9999,
);
const BYTES = rule('a Buffer that is not empty', (value) => Buffer.isBuffer(value) && value.length > 0);
export const MESSAGES = rule(
  'an array or a stream of messages',
  (value) =>
    Array.isArray(value) || (isObject(value) && (Symbol.asyncIterator in value || Symbol.iterator in value)),
);

const upperHex = (bytes: Buffer): string => bytes.toString('hex').toUpperCase();

/** The `Service` of a message, if a recording can hold its kind. */
export function serviceOf(cemi: Buffer): string | undefined {
  return SERVICES.get(cemi[0]);
}

/** Says whether the rows after it come from a bus monitor, as `first` does. */
export function startRow(first: CemiMessage): string {
  const mode = first.cemi[0] === L_BUSMON_IND ? 'Busmonitor' : 'LinkLayer';
  return `  <RecordStart Timestamp="${first.time.toISOString()}" Mode="${mode}" />\n`;
}

export function telegramRow({ time, cemi, decrypted }: CemiMessage): string {
  const comment = decrypted ? `<!-- decrypted ${upperHex(decrypted)} -->` : '';
  const attributes = `Timestamp="${time.toISOString()}" Service="${serviceOf(cemi)}" FrameFormat="CommonEmi"`;
  return `  ${comment}<Telegram ${attributes} RawData="${upperHex(cemi)}" />\n`;
}

/** Throws `INVALID_ARGUMENT` unless a caller's message has the right shape. */
export function checkMessage(message: CemiMessage): CemiMessage {
  const { time, cemi, decrypted } = check.argument('a message', message, OBJECT);
  check.argument('the time of a message', time, TIME);
  check.argument('the cemi of a message', cemi, BYTES);
  if (decrypted !== undefined) check.argument('the decrypted part of a message', decrypted, BYTES);
  return message;
}
