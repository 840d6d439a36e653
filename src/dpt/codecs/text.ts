import { show } from '../../common/text';
import type { Altered } from '../types';
import { type Codec, invalid, MAX_PAYLOAD_BYTES, Misfit } from './codec';

export type Charset = 'Latin-1' | 'UTF-8';

const OUTSIDE: Record<Charset, RegExp> = {
  'Latin-1': /[\u0100-\u{10ffff}]/u,
  'UTF-8': /[\ud800-\udfff]/u,
};

function stringOf(value: unknown): string {
  if (typeof value !== 'string') throw invalid('expected a string');
  return value;
}

function bytesOf(text: string, charset: Charset): Buffer {
  const stranger = OUTSIDE[charset].exec(text)?.[0];
  if (stranger !== undefined) throw invalid(`${charset} has no character ${show(stranger)}`);
  return Buffer.from(text, charset === 'UTF-8' ? 'utf8' : 'latin1');
}

/** NUL ends a string, so whatever followed one would be lost. */
function withoutPadding(text: string): string {
  const [head = '', ...rest] = text.split('\0');
  if (rest.some((part) => part !== '')) throw invalid('there is a NUL character inside the text');
  return head;
}

function upToNul(bytes: Uint8Array): Buffer {
  const end = bytes.indexOf(0);
  return Buffer.from(end < 0 ? bytes : bytes.subarray(0, end));
}

function tooLong(length: number, max: number, what: string): Misfit {
  return new Misfit('VALUE_OUT_OF_RANGE', `it has ${length} ${what}, and the limit is ${max}`, { max });
}

/** Completes a codec whose text form is its value. Typed text is never cut to fit. */
function textual(
  layout: Pick<Codec<string>, 'bits' | 'variableLength' | 'encode' | 'decode'>,
  limit = Infinity,
): Codec<string, string> {
  const format = (value: unknown): string => layout.decode(layout.encode(value))!;
  return {
    ...layout,
    kind: 'text',
    format,
    parse(text) {
      const { length } = text.normalize();
      if (length > limit) throw tooLong(length, limit, 'characters');
      return format(text);
    },
  };
}

/** DPT 4. As in `knx`, the first character of a longer string is sent, and 4.001 is not held to ASCII. */
export function character(): Codec<string, string> {
  const encode = (value: unknown, _options?: unknown, altered?: Altered): Buffer => {
    const [first, second] = stringOf(value).normalize();
    if (first === undefined) throw invalid('expected a character');
    if (second !== undefined) altered?.(`${show(value)} is cut to ${show(first)}`);
    return bytesOf(first, 'Latin-1');
  };
  return textual({ bits: 8, encode, decode: (bytes) => String.fromCharCode(bytes[0]!) }, 1);
}

/** DPT 16. As in `knx`, longer text is cut. Devices use Latin-1 under either subtype. */
export function fixedString(): Codec<string, string> {
  const length = 14;
  const encode = (value: unknown, _options?: unknown, altered?: Altered): Buffer => {
    const text = withoutPadding(stringOf(value)).normalize();
    const kept = text.slice(0, length);
    if (kept !== text) altered?.(`${show(text)} is cut to ${show(kept)}`);
    return Buffer.concat([bytesOf(kept, 'Latin-1')], length);
  };
  return textual({ bits: length * 8, encode, decode: (bytes) => upToNul(bytes).toString('latin1') }, length);
}

/** DPT 24 and 28: text that ends with NUL. The width in the master data is nominal. */
export function variableString(charset: Charset): Codec<string, string> {
  return textual({
    bits: 8,
    variableLength: true,
    encode(value) {
      const text = withoutPadding(stringOf(value));
      const bytes = bytesOf(charset === 'UTF-8' ? text : text.normalize(), charset);
      if (bytes.length >= MAX_PAYLOAD_BYTES) throw tooLong(bytes.length, MAX_PAYLOAD_BYTES - 1, 'bytes');
      return Buffer.concat([bytes], bytes.length + 1);
    },
    decode(bytes) {
      const content = upToNul(bytes);
      if (charset !== 'UTF-8') return content.toString('latin1');
      const text = content.toString();
      if (!content.equals(Buffer.from(text))) throw invalid('that is not UTF-8');
      return text;
    },
  });
}

/** DPT 234: two letters of ISO 639-1. */
export function languageCode(): Codec<string, string> {
  const check = (value: unknown): string => {
    if (typeof value === 'string' && /^[a-z]{2}$/i.test(value)) return value;
    throw invalid('expected two letters, such as "de"');
  };
  return textual({
    bits: 16,
    encode: (value) => Buffer.from(check(value), 'latin1'),
    decode: (bytes) => check(String.fromCharCode(...bytes)),
  });
}

/** DPT 285, as the usual text of an address. */
export function ipv6Address(): Codec<string, string> {
  // The URL parser reads every spelling, and writes the canonical one.
  const canonical = (text: string): string => {
    const url = `http://[${text}]`;
    if (!/^[\da-f:.]+$/i.test(text) || !URL.canParse(url)) throw invalid('expected an IPv6 address');
    return new URL(url).hostname.slice(1, -1);
  };
  const groups = (text = ''): string =>
    text.replace(/([\da-f]+):?/g, (_, group: string) => group.padStart(4, '0'));
  return textual({
    bits: 128,
    encode(value) {
      const [head, tail] = canonical(stringOf(value).trim()).split('::');
      return Buffer.from(groups(head) + groups(tail).padStart(32 - groups(head).length, '0'), 'hex');
    },
    decode: (bytes) => canonical(Buffer.from(bytes).toString('hex').match(/.{4}/g)!.join(':')),
  });
}
