import { describe, expect, test } from 'vitest';
import { dpt } from '../../src/dpt';
import { AddressBook } from '../../src/ets';
import type { SimulatorTelegram } from '../../src/simulator';
import { bytes } from '../support/bytes';
import { fakeClock, simulate, udpTunnel, until } from './client';

const valuesOn = (bus: SimulatorTelegram[], address: string) =>
  bus
    .filter(({ destination, service }) => destination === address && service !== 'GroupValue_Read')
    .map(({ value }) => value);
const coded = (code: string) => expect.objectContaining({ code });

describe('the house', () => {
  test('the light reports its status, and it and the thermometer answer reads', async () => {
    const { simulator } = await simulate();
    const client = await udpTunnel(simulator);
    let received = 0;
    for (const [n, [request, answer]] of [
      ['08 01 01 00 81', '11 01 09 01 01 00 81'],
      ['08 01 01 00 00', '11 01 08 01 01 00 41'],
      ['11 00 01 00 00', '11 03 11 00 03 00 40 0c 1a'],
    ].entries()) {
      await client.ask(client.request(n, `11 00 bc e0 00 00 ${request}`));
      expect(await client.next()).toContain('2e 00 bc');
      expect(await client.ask(client.ack(received++))).toBe(
        client.request(received, `29 00 bc e0 ${answer}`),
      );
      client.send(client.ack(received++));
    }
  });

  test('is silent unless it is lively, and then the same for the same seed', async () => {
    const pass = fakeClock();
    const [quiet, one, two] = [
      await simulate(),
      await simulate({ lively: true }),
      await simulate({ lively: true }),
    ];
    await pass(120_000);
    expect(quiet.bus).toEqual([]);
    const story = ({ bus }: typeof one) => bus.map(({ destination, value }) => [destination, value]);
    expect(story(one)).toEqual(story(two));
    for (const address of ['1/1/1', '1/1/12', '2/1/0', '3/1/3', '4/1/2'])
      expect(new Set(valuesOn(one.bus, address)).size).toBeGreaterThan(1);
    expect(one.bus.filter(({ name, value }) => !name || value === undefined)).toEqual([]);
  });

  test('the dimmer fades until it is stopped, and comes back on as it was', async () => {
    const pass = fakeClock();
    const { simulator, bus } = await simulate();
    simulator.write('1/0/11', { decr_incr: 1, data: 1 });
    await pass(2000);
    simulator.write('1/0/11', { decr_incr: 1, data: 0 });
    await pass(2000);
    simulator.write('1/0/11', { decr_incr: 0, data: 3 });
    await pass(5000);
    simulator.write('1/0/10', false);
    simulator.write('1/0/10', true);
    simulator.write('1/0/12', 80);
    expect(valuesOn(bus, '1/1/12')).toEqual([40, 15, 0, 15, 80]);
    expect(valuesOn(bus, '1/1/10')).toEqual([true, true, false, true, true]);
  });

  test('the blind travels, stops, goes to a position and turns its slats', async () => {
    const pass = fakeClock();
    const { simulator, bus } = await simulate({ house: { speed: 10 } });
    simulator.write('3/0/1', true);
    await pass(250);
    expect(simulator.get('3/1/3')).toBe(25);
    simulator.write('3/0/2', true);
    await pass(1000);
    simulator.write('3/0/3', 5);
    await pass(1000);
    simulator.write('3/0/2', true);
    simulator.write('3/0/4', 70);
    expect(valuesOn(bus, '3/1/3')).toEqual([10, 20, 25, 20, 10, 5]);
    expect(valuesOn(bus, '3/1/4')).toEqual([20, 70]);
  });

  test('the room warms to its set point while the valve closes, and cools in economy mode', async () => {
    const pass = fakeClock();
    const { simulator, bus } = await simulate();
    simulator.write('Living room set point', 21.5);
    await pass(60_000);
    expect(valuesOn(bus, '2/1/0')).toEqual([21.1, 21.2, 21.3, 21.4, 21.5]);
    expect(valuesOn(bus, '2/1/3')).toEqual([25, 20, 15, 10, 5, 0]);
    simulator.write('2/0/2', 3);
    await pass(60_000);
    expect(['2/1/0', '2/1/1', '2/1/2'].map((address) => simulator.get(address))).toEqual([17, 17, 3]);
  });

  test('ignores a value of another width, and the marker for no value', async () => {
    const { simulator, bus } = await simulate();
    simulator.writeRaw('1/0/1', bytes('01'));
    simulator.writeRaw('2/1/0', bytes('01'));
    simulator.writeRaw('2/1/0', bytes('7f ff'));
    expect(bus).toHaveLength(3);
    expect([simulator.get('1/0/1'), simulator.get('2/1/0')]).toEqual([false, 21]);
  });

  test('its address book names and types every address', async () => {
    const { addressBook } = (await simulate()).simulator;
    expect(addressBook.get(0x0801)).toEqual({
      address: '1/0/1',
      name: 'Living room light',
      dpt: '1.001',
      ranges: ['Lights'],
    });
    expect(addressBook.resolve('living room temperature')).toBe(0x1100);
    expect(addressBook.resolve('7/7/7')).toBe(0x3f07);
    expect(() => addressBook.resolve('1/9/1')).toThrow(/middle group is at most 7/);
    expect(() => addressBook.resolve('Kitchen lihgt')).toThrow(/did you mean 'Kitchen light'/);
  });
});

describe('an address book', () => {
  test('every type answers a read with a valid value of its width', async () => {
    const types = dpt.list();
    const addressBook = new AddressBook(types.map(({ id }, n) => ({ address: n + 1, name: id, dpt: id })));
    const { simulator, bus } = await simulate({ addressBook, house: false });
    for (const { address, dpt: id } of addressBook.addresses) {
      simulator.read(address);
      const { service, value, data } = bus.at(-1)!;
      expect({ id, service, valid: value !== undefined && value !== null }).toEqual({
        id,
        service: 'GroupValue_Response',
        valid: true,
      });
      expect(dpt.encode(id!, value as never)).toHaveLength(data.length);
    }
  });

  test('writes are remembered; without a type, in the form in which they came', async () => {
    const addressBook = new AddressBook([
      { address: '7/0/1', name: 'Untyped' },
      { address: '7/0/2', name: 'Pressure', dpt: '9.006' },
    ]);
    const { simulator, bus } = await simulate({ addressBook });
    simulator.read('Untyped');
    simulator.writeRaw('7/0/3', bytes('01'));
    simulator.read('7/0/3');
    expect(bus.filter(({ service }) => service === 'GroupValue_Response')).toEqual([]);
    simulator.write('Pressure', 500);
    simulator.read('Pressure');
    expect(valuesOn(bus, '7/0/2')).toEqual([499.84, 499.84]);

    for (const [bits, answer] of [
      [1, '01 00 41'],
      [8, '02 00 40 01'],
    ] as const) {
      simulator.writeRaw('Untyped', bytes('01'), bits);
      const client = await udpTunnel(simulator);
      simulator.read('Untyped');
      await client.next();
      expect(await client.ask(client.ack(0))).toMatch(new RegExp(`38 01 ${answer}$`));
    }
  });

  test('displaces the house device that uses one of its addresses', async () => {
    const { simulator, bus } = await simulate({
      addressBook: new AddressBook([{ address: '1/0/1', name: 'Flow', dpt: '9.001' }]),
    });
    simulator.write('1/0/1', 30);
    expect(bus).toMatchObject([{ name: 'Flow', value: 30 }]);
    expect(simulator.addressBook.get('1/1/1')).toBeUndefined();
    expect(simulator.addressBook.get('1/0/2')?.name).toBe('Kitchen light');
  });
});

describe("a user's devices", () => {
  test('take writes, answer reads, send and leave', async () => {
    const { simulator, bus } = await simulate({ house: false });
    const status = simulator.addValue({ address: '5/1/1', dpt: '5.001', source: '1.1.20', writable: false });
    simulator.addValue({
      address: '5/0/1',
      dpt: '5.001',
      name: 'Fan',
      readable: false,
      onWrite: (speed) => status.send(speed),
    });
    const count = simulator.addValue({
      address: '5/1/2',
      dpt: '7.001',
      value: 4,
      onRead: (): void => count.set(count.value + 1),
    });
    simulator.write('Fan', 60);
    simulator.read('Fan');
    simulator.write('5/1/1', 10);
    simulator.read('5/1/2');
    expect(bus.map(({ source, destination, value }) => `${source} ${destination} ${value}`)).toEqual([
      '1.1.100 5/0/1 60',
      '1.1.20 5/1/1 60',
      '1.1.100 5/0/1 undefined',
      '1.1.100 5/1/1 10',
      '1.1.100 5/1/2 undefined',
      '1.1.100 5/1/2 5',
    ]);
    expect(status.value).toBe(60);
    status.remove();
    expect(simulator.addressBook.addresses.map(({ address }) => address)).toEqual(['5/0/1', '5/1/2']);
    expect(() => status.send(1)).toThrow(coded('DISPOSED'));
  });

  test('bad input is refused, and nothing is sent', async () => {
    const { simulator, bus } = await simulate();
    expect(() => simulator.write('7/0/1', 1)).toThrow(coded('DPT_REQUIRED'));
    expect(() => simulator.write('1/0/12', 101)).toThrow(coded('VALUE_OUT_OF_RANGE'));
    expect(() => simulator.writeRaw('7/0/1', '01' as never)).toThrow(coded('INVALID_ARGUMENT'));
    expect(() => simulator.addValue({ address: '1/0/1', dpt: '1.001' })).toThrow(
      /already has a virtual value/,
    );
    expect(() => simulator.addValue({ address: '7/0/1' } as never)).toThrow(coded('DPT_REQUIRED'));
    expect(() => simulator.addValue({ address: '7/0/1', dpt: 1, onwrite() {} } as never)).toThrow(
      coded('INVALID_OPTION'),
    );
    expect(bus).toEqual([]);
  });

  test('a handler or listener that fails is reported, and the bus goes on', async () => {
    const { simulator, bus } = await simulate();
    const errors: unknown[] = [];
    simulator.on('error', (error) => errors.push((error as Error).message));
    simulator.addValue({
      address: '5/0/1',
      dpt: '1.001',
      onWrite: () => Promise.reject(new Error('handler')),
    });
    simulator.once('telegram', () => expect.fail('listener'));
    simulator.write('5/0/1', true);
    simulator.write('1/0/1', true);
    await until(() => errors.length === 2);
    expect(errors).toEqual(['listener', 'handler']);
    expect(bus).toHaveLength(3);
  });

  test('two that answer each other without end do not block the sockets', async () => {
    const { simulator } = await simulate();
    const ping = simulator.addValue({
      address: '5/0/1',
      dpt: '1.001',
      onWrite: () => simulator.write('5/0/2', true),
    });
    simulator.addValue({
      address: '5/0/2',
      dpt: '1.001',
      onWrite: () => simulator.write(ping.address, true),
    });
    simulator.write('5/0/1', true);
    expect((await udpTunnel(simulator)).channel).toBe('01');
    expect(simulator.stats.telegrams).toBeGreaterThanOrEqual(1000);
  });
});
