// Programs take numbers from configuration files and regular expressions, and the originals accept them as text.
import { expect, test } from 'vitest';
import { portOf } from '../../src/connection';
import { dpt } from '../../src/dpt';
import { opened, simulated } from '../support/simulated';

test('a port, a delay and a bit length', async () => {
  const { spec } = await simulated({ house: false });
  const { connection } = await opened({ ...spec, ipPort: `${spec.ipPort}`, minimumDelay: '1' });
  const sent = [];
  portOf(connection).subscribeAll(({ frame }) => sent.push(frame.tpdu.toString('hex')));
  await connection.writeRaw('1/0/1', Buffer.of(1), '1');
  await connection.writeRaw('1/0/1', Buffer.of(1), '8');
  await connection.writeRaw('1/0/2', Buffer.of(12, 26), '16');
  await connection.writeRaw('1/0/2', Buffer.of(12, 26), '');
  for (const wrong of ['0', '9', '1.5', '0x1', 'one']) {
    await expect(connection.writeRaw('1/0/1', Buffer.of(1), wrong)).rejects.toMatchObject({
      code: 'INVALID_LENGTH',
    });
  }
  await expect(connection.writeRaw('1/0/1', Buffer.of(2), '1')).rejects.toMatchObject({
    code: 'VALUE_OUT_OF_RANGE',
  });
  expect(sent).toEqual(['0081', '008001', '00800c1a', '00800c1a']);
});

test.for([
  ['1', 0],
  ['2', { priority: 1, data: 0 }],
  ['3', { decr_incr: 0, data: 5 }],
  ['5.001', 50.5],
  ['8', -300],
  ['9', -1.5],
  ['11', { year: 2024, month: 1, day: 3 }],
  ['14', 1e21],
  ['18', { save_recall: 0, scenenumber: 5 }],
  ['20.102', 2],
  ['232', { red: 1, green: 2, blue: 3 }],
  ['238', 4],
])('a value of DPT %s', ([id, value]) => {
  const text = JSON.parse(JSON.stringify(value, (_, one) => (typeof one === 'number' ? `${one}` : one)));
  expect(dpt.encode(id, text)).toEqual(dpt.encode(id, value));
});
