// From the words of `knxwire smartbus send` to an opcode and its payload.
import { messageOf } from '../../common/errors';
import { isObject } from '../../common/options';
import { show } from '../../common/text';
import { SmartBusError } from '../../smartbus/errors';
import { formatOpcode } from '../../smartbus/frame';
import type { Codec } from '../../smartbus/layout';
import { opcodeOf } from '../../smartbus/opcodes';
import { payloadOf } from '../../smartbus/payload';
import { UsageError } from '../usage';

export interface ContentFlags {
  data?: string;
  payload?: string;
  unchecked?: boolean;
}

/** The prefix is required: `0031` could be decimal or hexadecimal, and both may move something. */
export function parseOpcode(text: string): number {
  if (/^0x[\da-f]{1,4}$/i.test(text)) return Number(text);
  throw new UsageError(`${show(text)} is not an opcode: expected hexadecimal such as 0x0031`);
}

function parseValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function parseDate(value: unknown): unknown {
  if (value === 'now') return new Date();
  const day = typeof value === 'string' ? /^(\d{4}-\d\d-\d\d)T/.exec(value)?.[1] : undefined;
  // Date takes 30 February for a day in March.
  if (day && new Date(day).toJSON()?.startsWith(day)) return new Date(value as string);
  throw new UsageError(`date must be now or a time such as 2024-02-29T13:05:09, not ${show(value)}`);
}

/** `--data` as pairs of a dotted name and a value. */
function pairsOfJson(text: string): [string, unknown][] {
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch (error) {
    throw new UsageError(`--data is not JSON: ${messageOf(error)}`);
  }
  if (!isObject(data)) throw new UsageError('--data must be a JSON object');
  return Object.entries(data).flatMap(([name, value]): [string, unknown][] =>
    isObject(value)
      ? Object.entries(value).map(([key, inner]) => [`${name}.${key}`, inner])
      : [[name, value]],
  );
}

function pairOfWord(word: string): [string, unknown] {
  const at = word.indexOf('=');
  if (at < 1) throw new UsageError(`${show(word)} is not a field: expected name=value`);
  return [word.slice(0, at), parseValue(word.slice(at + 1))];
}

function dataOf(code: number, codec: Codec, pairs: [string, unknown][]): Record<string, unknown> {
  const data: Record<string, unknown> = {};
  for (const [name, value] of pairs) {
    const field = codec.fields.find((one) => one.name === name);
    if (!field) {
      const names = codec.fields.map((one) => one.name).join(', ');
      throw new UsageError(`${formatOpcode(code)} has no field ${show(name)}; it has ${names}`);
    }
    const owner = field.group ? ((data[field.group] ??= {}) as Record<string, unknown>) : data;
    owner[field.key] = name === 'date' ? parseDate(value) : value;
  }
  return data;
}

export function parsePayload(code: number, words: string[], flags: ContentFlags): Buffer {
  const pairs = [...(flags.data === undefined ? [] : pairsOfJson(flags.data)), ...words.map(pairOfWord)];
  const codec = opcodeOf(code)?.codec;
  if (pairs.length > 0) {
    if (flags.payload !== undefined) throw new UsageError('give either fields or --payload, not both');
    if (!codec) throw new UsageError(`${formatOpcode(code)} has no known fields: use --payload`);
    return payloadOf({ command: code, data: dataOf(code, codec, pairs) });
  }
  const digits = flags.payload?.replace(/\s/g, '') ?? '';
  if (!/^([\da-f]{2})*$/i.test(digits)) {
    throw new UsageError(`--payload must be pairs of hexadecimal digits, not ${show(flags.payload)}`);
  }
  try {
    return payloadOf({ command: code, payload: Buffer.from(digits, 'hex'), unchecked: flags.unchecked });
  } catch (error) {
    if (!(error instanceof SmartBusError) || error.code !== 'PAYLOAD_TOO_SHORT') throw error;
    const missing = `${formatOpcode(code)} needs ${String(error.details?.field)}=VALUE`;
    throw new UsageError(flags.payload === undefined ? missing : error.message);
  }
}
