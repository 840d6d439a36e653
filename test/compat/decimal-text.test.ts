// Programs take numbers from configuration files and regular expressions, and the originals accept them as text.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { portOf } from '../../src/connection';
import { dpt } from '../../src/dpt';
import { simulate } from '../../src/smartbus';
import { newBus } from '../smartbus/support';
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

describe('SmartBus', () => {
  /** What a program makes a gateway receive, as "sender>target opcode payload". */
  async function sentBy(program, count: number) {
    const gateway = await simulate();
    onTestFinished(() => gateway.close());
    const bus = newBus({
      subnet: '1',
      id: '50',
      gateway: gateway.host,
      port: `${gateway.port}`,
      localPort: '0',
    });
    await program(bus);
    await vi.waitFor(() => expect(gateway.received).toHaveLength(count), 20_000);
    return gateway.received.map(
      ({ sender, target, code, payload }) => `${sender}>${target} ${code} ${payload.toString('hex')}`,
    );
  }
  const data = { channel: '1', level: '50' };

  test('an opcode and a device type, in every form of send', async () => {
    const sent = await sentBy(async (bus) => {
      const [own, dimmer] = [bus.device({ subnet: '1', id: '50', type: '65534' }), bus.device('1', '4')];
      bus.send({ sender: own, target: dimmer, command: '49', data });
      bus.send('1.4', '49', data);
      bus.send(dimmer, '49', data);
      bus.sendAs(own, dimmer, '49', data);
      dimmer.send('49', data);
      own.send({ target: dimmer, command: '49', data });
      expect([own.type, (await own.request({ target: dimmer, command: '49', data })).code]).toEqual([
        0xfffe, 50,
      ]);
      for (const command of ['', '4.5', '65536', 'dim']) {
        await expect(own.request({ target: dimmer, command, data })).rejects.toMatchObject({
          code: 'INVALID_ARGUMENT',
        });
      }
    }, 7);
    expect(new Set(sent)).toEqual(new Set(['1.50>1.4 49 01320000']));
  });

  test('the address of an object that inherits from a bus', async () => {
    const sent = await sentBy(async (bus) => {
      const other = Object.assign(Object.create(bus), { subnet: '1', id: '77', type: '600' });
      other.send('1.4', 49, data);
      Object.assign(Object.create(other), { id: 78 }).send(other.device('1.4'), 49, data);
      bus.send('1.4', 49, data);
      expect([bus.device('1.77').type, other.validate(Buffer.of()), other.parse(Buffer.of())]).toEqual([
        600,
        false,
        undefined,
      ]);
      other.setBroadcast(false);
      await new Promise((closed) => other.close(closed));
    }, 3);
    expect(sent.map((line) => line.split('>')[0])).toEqual(['1.77', '1.78', '1.50']);
  });
});
