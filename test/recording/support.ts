import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { AddressBook } from '../../src/ets';
import { readRecording } from '../../src/recording';
import { bytes } from '../support/bytes';

export const SAMPLE = join(__dirname, 'fixtures', 'version-1.xml');

export const message = (cemi: string, milliseconds = 0, decrypted?: string) => ({
  time: new Date(Date.UTC(2025, 2, 1, 18, 30) + milliseconds),
  cemi: bytes(cemi),
  ...(decrypted && { decrypted: bytes(decrypted) }),
});

/** What the sample holds. */
export const MESSAGES = [
  message('2900bce011050a03010081'),
  message('2e00bce011fa1100010000', 1250),
  message('2900bce0110711000300400c1a', 1300, '00400c1a'),
  message('2e00b06011fa11050080', 2000),
  message('2b03030101 bc11050a03e100803f', 3000),
  message('2b03030102 0c', 3002),
];

export const addressBook = new AddressBook(
  [
    { address: '1/2/3', name: 'Hall light', dpt: '1.001' },
    { address: '2/1/0', name: 'Hall temperature', dpt: '9.001' },
  ],
  {
    devices: [
      { address: '1.1.5', name: 'Hall\x1b button' },
      { address: null, name: 'Spare' },
    ] as never,
  },
);

/** Gives paths in a folder that goes with the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'knxwire-recording-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return (name = '') => join(folder, name);
}

export async function all(source) {
  const recording = readRecording(source);
  const messages = [];
  for await (const each of recording) messages.push(each);
  return { messages, skipped: recording.skipped, warnings: recording.warnings };
}

/** Reads text that comes in pieces of `size` bytes. */
export function read(text: string | Buffer, size = 65_536) {
  const whole = Buffer.from(text);
  const count = Math.ceil(whole.length / size);
  return all(
    Readable.from(Array.from({ length: count }, (_, n) => whole.subarray(n * size, (n + 1) * size))),
  );
}
