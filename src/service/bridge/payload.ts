import { changesOf as changesOfValue } from '../../building/control';
import { KnxError } from '../../common/errors';
import { check, isObject } from '../../common/options';
import { show } from '../../common/text';
import type { DeviceDescription } from '../../devices/description';

export type Fields = Readonly<Record<string, unknown>>;

/** A command as it came: plain words, or the fields of a JSON object without `id` and `time`. */
export interface Envelope {
  readonly body: string | Fields;
  readonly id?: unknown;
  readonly time?: unknown;
}

export const MOST_PAYLOAD_BYTES = 4096;

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const invalid = (message: string): KnxError => new KnxError('INVALID_VALUE', message);

/** The fields of a small JSON object, or `undefined` for anything else. */
export function objectIn(payload: Buffer, mostBytes = MOST_PAYLOAD_BYTES): Fields | undefined {
  try {
    const parsed: unknown = payload.length > mostBytes ? undefined : JSON.parse(payload.toString());
    return isObject(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

export function openEnvelope(payload: Buffer | undefined): Envelope {
  if (!payload || payload.length > MOST_PAYLOAD_BYTES)
    throw new KnxError('PAYLOAD_TOO_LONG', `a command holds at most ${MOST_PAYLOAD_BYTES} bytes`);
  let parsed: unknown;
  try {
    const text = UTF8.decode(payload);
    parsed = /^\s*[{"]/.test(text) ? JSON.parse(text) : text;
  } catch {
    throw invalid(`expected plain words or well-formed JSON in UTF-8, not ${show(payload.toString())}`);
  }
  if (!isObject(parsed)) return { body: parsed as string };
  const { id, time, ...body } = parsed;
  return { body, id, time };
}

/** How many milliseconds ago a command was made, by its `time`. */
export function ageOf(time: unknown): number {
  if (time === undefined) return 0;
  const made = typeof time === 'string' && /^\d{4}-\d\d-\d\dT/.test(time) ? Date.parse(time) : time;
  if (typeof made === 'number' && Number.isFinite(made)) return Math.max(0, Date.now() - made);
  throw invalid(`time must be milliseconds since 1970 or an ISO 8601 time, not ${show(time)}`);
}

/** The one value in a body. */
export function soleValue(body: string | Fields): unknown {
  if (typeof body === 'string') return body;
  check.keys(body, ['value'], 'field');
  return body.value;
}

/** The argument for a device's `set`. `command` is the last level of a topic such as `…/set/brightness`. */
export function changesOf(
  description: DeviceDescription,
  body: string | Fields,
  command?: string,
  timeZone?: string,
): Fields {
  // Home Assistant stops the slats on their own topic.
  if (command === 'tilt' && body === 'STOP') return changesOf(description, { stop: true });
  return changesOfValue(description, command === undefined ? body : { [command]: soleValue(body) }, timeZone);
}
