import { timingSafeEqual } from 'node:crypto';
import { shortHash } from '../derive';
import type { Element } from './xml';

type LengthPrefix = (length: number) => number[];

const ELEMENT_START = Buffer.of(1);
const ELEMENT_END = Buffer.of(2);

const lowByte: LengthPrefix = (length) => [length & 0xff];
const sevenBitGroups: LengthPrefix = (length) =>
  length < 0x80 ? [length] : [(length & 0x7f) | 0x80, ...sevenBitGroups(length >> 7)];

function signature(root: Element, key: Buffer, prefix: LengthPrefix): Buffer {
  const parts: Buffer[] = [];
  const add = (text: string): void => {
    const bytes = Buffer.from(text);
    parts.push(Buffer.from(prefix(bytes.length)), bytes);
  };
  const visit = ({ name, attributes, children }: Element): void => {
    parts.push(ELEMENT_START);
    add(name);
    for (const attribute of Object.keys(attributes).sort()) {
      if (attribute === 'Signature' || /^xmlns(:|$)/.test(attribute)) continue;
      add(attribute);
      add(attributes[attribute] ?? '');
    }
    children.forEach(visit);
    parts.push(ELEMENT_END);
  };
  visit(root);
  add(key.toString('base64'));
  return shortHash(Buffer.concat(parts));
}

/**
 * Whether the tree is signed with the password's key. No known export shows how ETS counts a value of 128 bytes
 * or more, such as a long list of senders, so both one byte and the length prefix of .NET pass.
 */
export function isSigned(root: Element, key: Buffer, stated: Buffer): boolean {
  return [lowByte, sevenBitGroups].some((prefix) => timingSafeEqual(signature(root, key, prefix), stated));
}
