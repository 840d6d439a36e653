import { createHash } from 'node:crypto';
import { isObject } from '../../common/options';
import type { PlannedDevice } from '../plan';

// An update must tell a person's edit from a change in ETS. So the file ends in comments with a checksum of each value
// as it was planned. Without them, every value counts as a person's.

const HEADING =
  '# What was planned, as checksums. With these lines, --update can tell your edits from changes in ETS.';
const LINE = /^#~ (\S+) (.*)$/gm;

/** The checksums of the planned values of each device, by its id. */
export type PlanRecord = ReadonlyMap<string, ReadonlySet<string>>;

/** The options that are no address with its keys, although their value may be text. */
const PLAIN = new Set([
  'ga',
  'status_ga',
  'listen_ga',
  'dpt',
  'name',
  'autoread',
  'timeZone',
  'unit',
  'value',
]);

/** The values of a device that are compared one by one: `name`, `options.ga`, `options.brightness.status_ga`. */
export function fieldsOf({
  name,
  room,
  kind,
  purpose,
  sure,
  why,
  options,
}: PlannedDevice): Map<string, unknown> {
  const fields = new Map<string, unknown>(Object.entries({ name, room, kind, sure, why }));
  if (purpose) fields.set('purpose', purpose);
  for (const [option, value] of Object.entries(options)) {
    const keyed = typeof value === 'string' && !PLAIN.has(option) ? { ga: value } : value;
    if (!isObject(keyed) || PLAIN.has(option)) fields.set(`options.${option}`, value);
    else for (const [key, inner] of Object.entries(keyed)) fields.set(`options.${option}.${key}`, inner);
  }
  return fields;
}

/** The free style of addresses is text in a plan, and may be a number in a file. */
export const spell = (value: unknown): string =>
  JSON.stringify([value].flat().map((item) => (typeof item === 'number' ? String(item) : item)));

export function checksum(field: string, value: unknown): string {
  return createHash('sha256')
    .update(`${field} ${spell(value)}`)
    .digest('base64url')
    .slice(0, 5);
}

export function readRecord(text: string): PlanRecord {
  return new Map([...text.matchAll(LINE)].map(([, id, sums]) => [id!, new Set(sums!.trim().split(' '))]));
}

/** The text with other lines of checksums at its end. */
export function withRecord(text: string, record: string): string {
  const rest = text.replaceAll(HEADING, '').replace(/^#~ .*\n?/gm, '');
  return `${rest.trimEnd()}\n${record}`;
}

export function recordText(devices: readonly PlannedDevice[]): string {
  const lines = devices.map(
    (device) =>
      `#~ ${device.id} ${[...fieldsOf(device)].map(([field, value]) => checksum(field, value)).join(' ')}\n`,
  );
  return lines.length === 0 ? '' : `\n${HEADING}\n${lines.join('')}`;
}
