import type { ObjectFlags } from '../model';
import type { Attributes } from '../xml';

/** Longer texts of objects and channels are cut. ETS itself allows 255 characters. */
const LABEL_LENGTH = 255;

const FLAGS = {
  communication: 'CommunicationFlag',
  read: 'ReadFlag',
  write: 'WriteFlag',
  transmit: 'TransmitFlag',
  update: 'UpdateFlag',
  readOnInit: 'ReadOnInitFlag',
} as const;

const KEPT = ['Number', 'Name', 'Text', 'FunctionText', 'Description', 'Semantics', ...Object.values(FLAGS)];

/** A text of a product as ETS shows it: `{{0:Light}}` stands for a parameter, and for `Light` while that is empty. */
export function label(text = ''): string {
  return text
    .slice(0, LABEL_LENGTH)
    .replace(/\{\{[^:{}]*:?([^{}]*)\}\}/g, '$1')
    .replace(/\s+/g, ' ')
    .replace(/[\s:.]+$/, '')
    .trim();
}

/** The attributes that describe an object. A product, its reference and the project each override the one before. */
export function objectAttributes(attributes: Attributes): Attributes {
  const kept: Record<string, string> = {};
  for (const name of KEPT) {
    const value = attributes[name];
    if (value) kept[name] = value.slice(0, LABEL_LENGTH);
  }
  return kept;
}

export function flagsOf(attributes: Attributes): ObjectFlags {
  const on = (flag: keyof ObjectFlags): boolean => attributes[FLAGS[flag]] === 'Enabled';
  return {
    communication: on('communication'),
    read: on('read'),
    write: on('write'),
    transmit: on('transmit'),
    update: on('update'),
    readOnInit: on('readOnInit'),
  };
}

export function semanticsOf(text = ''): string[] {
  return text.slice(0, LABEL_LENGTH).match(/\S+/g) ?? [];
}

/** The bits of a size such as `4 Bit` or `2 Bytes`. */
export function bitsOf(size = ''): number | null {
  const [, count, unit] = /^(\d{1,3}) (Bit|Byte)/.exec(size) ?? [];
  return count === undefined ? null : Number(count) * (unit === 'Bit' ? 1 : 8);
}
