/** Bytes from `'06 10 04 21'`. */
export function bytes(text: string): Buffer {
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}
