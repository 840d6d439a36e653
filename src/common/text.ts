import { inspect } from 'node:util';

// Control characters, line separators and the marks that reorder text on a screen.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Makes foreign text safe for one line of a terminal or a log: control characters become escapes. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
  });
}

/**
 * Hides what may be a secret in a setting or a message: the password before the `@` of a URL, also without a scheme,
 * and the value of a parameter or a flag that is named like one.
 */
export function withoutSecrets(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/]{0,256}:).{1,1024}@/gs, '$1***@')
    .replace(/(?<![^\s'"=])([^\s'"=:/]{1,256}:)(?!\/\/)\S{1,1024}@/g, '$1***@')
    .replace(/((?:[?&#;]|--)[\w-]{0,32}(?:pass|password|pwd|token|secret)=)[^\s&]*[^\s&']/gi, '$1***');
}

/** A caller's value, short enough for an error message. */
export function show(value: unknown): string {
  // A URL loses its password first, since the cut may fall before its `@`.
  const text = inspect(typeof value === 'string' && value.includes('://') ? withoutSecrets(value) : value, {
    depth: 2,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: 8,
    maxStringLength: 60,
  });
  return printable(text.length > 160 ? `${text.slice(0, 160)}...` : text);
}

/** Bytes as `0c 1a`. */
export function hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
}

/** JSON that is safe on a terminal, with 64-bit numbers as strings. */
export function toJson(value: unknown, indent?: number): string {
  const text = JSON.stringify(
    value,
    (_key, item: unknown) => (typeof item === 'bigint' ? String(item) : item),
    indent,
  );
  // JSON escapes only the lowest control characters.
  return text.replace(UNPRINTABLE, (mark) =>
    mark === '\n' ? mark : `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** `1 device`, `2 devices`. */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** A name or path as it is looked up: case, spacing and the way accents are composed do not count. */
export function foldName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/ ?\/ ?/g, '/')
    .trim();
}

/** `windSpeed` as `wind speed`, or with a dash as the flag `wind-speed`. */
export function uncamel(name: string, gap = ' '): string {
  return name.replace(/[A-Z]/g, (letter) => gap + letter.toLowerCase());
}

/** The flag `read-only` as the option `readOnly`. */
export function camel(flag: string): string {
  return flag.replace(/-(.)/g, (_dash, letter: string) => letter.toUpperCase());
}
