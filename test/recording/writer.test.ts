import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { parser } from 'sax';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { decodeMessage, startRecording, writeRecording } from '../../src/recording';
import { RecordingWriter } from '../../src/recording/writer';
import { opened, simulated } from '../support/simulated';
import { all, message, MESSAGES, SAMPLE, scratch } from './support';

const many = (count: number) => Array.from({ length: count }, (_, n) => message('2900bce011050a03010081', n));

/** The rows that a strict XML parser finds. It throws for a file that is not whole. */
function strictRows(file: string): number {
  let rows = 0;
  const strict = parser(true);
  strict.onopentag = ({ name }) => (rows += Number(name === 'Telegram'));
  strict.onerror = (error) => {
    throw error;
  };
  strict.write(readFileSync(file, 'utf8')).close();
  return rows;
}

/** From now on the disk takes half of one write, and is then full until the file is cut back. */
async function fillDisk() {
  const handle = await open(SAMPLE);
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const { write } = prototype;
  const spy = vi
    .spyOn(prototype, 'write')
    .mockImplementationOnce(function (buffer, offset, length, position) {
      return write.call(this, buffer, offset, length >> 1, position);
    })
    .mockRejectedValueOnce(Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' }));
  onTestFinished(() => spy.mockRestore());
}

describe('writeRecording', () => {
  test('writes version 1', async () => {
    const file = scratch()('day.xml');
    await writeRecording(file, MESSAGES);
    expect(readFileSync(file, 'utf8')).toBe(readFileSync(SAMPLE, 'utf8'));
  });

  test('the file is whole XML after every write, so a crash needs no repair', async () => {
    const file = scratch()('day.xml');
    const writer = await RecordingWriter.open(file, {});
    for (const [index, each] of MESSAGES.entries()) {
      expect(strictRows(file)).toBe(index);
      writer.write(each);
      await writer.flushed();
    }
    await writer.close();
  });

  test('rotates by size and loses nothing', async () => {
    const path = scratch();
    await writeRecording(path('day.xml'), many(100), { maxSize: 4000 });
    const names = readdirSync(path()).sort();
    expect(names).toEqual(['day.0001.xml', 'day.0002.xml', 'day.0003.xml', 'day.xml']);
    const found = [];
    for (const name of names) {
      expect(statSync(path(name)).size).toBeLessThanOrEqual(4000);
      expect(readFileSync(path(name), 'utf8').match(/<RecordStart/g)).toHaveLength(1);
      expect(strictRows(path(name))).toBeGreaterThan(0);
      found.push(...(await all(path(name))).messages);
    }
    expect(found).toEqual(many(100));
  });

  test('keeps so many full files, and deletes only its own', async () => {
    const path = scratch();
    writeFileSync(path('day.2023.xml'), 'mine');
    await writeRecording(path('day.xml'), many(130), { maxSize: 4000, keep: 2 });
    expect(readdirSync(path()).sort()).toEqual(['day.2023.xml', 'day.2026.xml', 'day.2027.xml', 'day.xml']);
  });

  test('sets an earlier recording aside unless it is empty, and touches no other file', async () => {
    const path = scratch();
    for (const messages of [MESSAGES, [], [], many(1)]) await writeRecording(path('day.xml'), messages);
    expect(readdirSync(path()).sort()).toEqual(['day.0001.xml', 'day.xml']);
    expect((await all(path('day.0001.xml'))).messages).toEqual(MESSAGES);
    writeFileSync(path('house.knxproj'), 'PK');
    for (const name of ['house.knxproj', '', 'none/day.xml'])
      await expect(writeRecording(path(name), MESSAGES)).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
    expect(readFileSync(path('house.knxproj'), 'utf8')).toBe('PK');
  });

  test('refuses what would spoil the file, and keeps what came before', async () => {
    const file = scratch()('day.xml');
    for (const bad of [
      message('fc000001381001'),
      message(''),
      message('29', NaN),
      message('29'.repeat(600)),
      null,
    ]) {
      await expect(writeRecording(file, [MESSAGES[0], bad])).rejects.toMatchObject({
        code: 'INVALID_ARGUMENT',
      });
      expect(strictRows(file)).toBe(1);
    }
    await expect(writeRecording(file, [], { maxSize: 10 })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  });

  test('takes messages no faster than it writes them', async () => {
    const file = scratch()('day.xml');
    function* source() {
      yield* many(6000);
      expect(statSync(file).size).toBeGreaterThan(400_000);
    }
    await writeRecording(file, source());
  });

  test('fails when a source that cannot wait is 16 MiB ahead, and keeps those', async () => {
    const file = scratch()('day.xml');
    const writer = await RecordingWriter.open(file, {});
    const long = message('29'.repeat(500));
    for (let count = 0; count < 16_000; count++) writer.write(long);
    await expect(writer.closed).rejects.toMatchObject({ code: 'OVERFLOW' });
    expect(statSync(file).size).toBeGreaterThan(16_000_000);
  });
});

describe('startRecording', () => {
  test('records both directions, through a lost tunnel, until it is stopped', async () => {
    const { simulator, spec } = await simulated({ house: false });
    const { connection } = await opened(spec);
    const file = scratch()('day.xml');
    const recorder = await startRecording(connection, file);
    connection.off();
    await connection.write('1/2/3', true, '1.001');
    simulator.hangUp();
    await vi.waitFor(() => expect(connection.stats.reconnects).toBe(1), 10_000);
    simulator.write('2/1/0', 21, '9.001');
    await vi.waitFor(() => expect(strictRows(file)).toBe(2), 10_000);
    await recorder.stop();
    await connection.write('1/2/3', false, '1.001');
    expect((await all(file)).messages.map((each) => decodeMessage(each))).toMatchObject([
      { destination: '1/2/3', local: true, data: Buffer.of(1) },
      { destination: '2/1/0', local: false, data: Buffer.of(0x0c, 0x1a) },
    ]);
  });

  test('a full disk ends it with an error, and leaves a whole file', async () => {
    const { spec } = await simulated({ house: false });
    const { connection, log } = await opened(spec);
    const file = scratch()('day.xml');
    const recorder = await startRecording(connection, file);
    await connection.write('1/2/3', true, '1.001');
    await vi.waitFor(() => expect(strictRows(file)).toBe(1), 10_000);
    await fillDisk();
    await connection.write('1/2/3', false, '1.001');
    await expect(recorder.stopped).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
    expect(strictRows(file)).toBe(1);
    expect(JSON.stringify(log)).toContain('the disk is full');
  });
});
