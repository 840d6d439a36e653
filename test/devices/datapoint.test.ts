import { EventEmitter } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { Datapoint, Devices } from '../../src';
import { AddressBook } from '../../src/ets/address-book';
import { bytes } from '../support/bytes';
import { coded, house, offline, record, until } from './house';

describe('as in knx', () => {
  test('has its properties and its text', () => {
    const options = { ga: '1/2/3', dpt: 'DPT9.001', room: 'foreign keys are kept' };
    const point = new Datapoint(options);
    expect(point).toBeInstanceOf(EventEmitter);
    expect(point).toMatchObject({ dptid: 'DPT9.001', current_value: null, dpt: { id: 'DPT9' } });
    expect(point.options).toBe(options);
    point.update(21.5);
    expect(`${point}`).toBe('(1/2/3) 21.5 °C');
    expect(new Datapoint({ ga: '1/2/3' }).dptid).toBe('DPT1.001');
  });

  test('throws for wrong options, and when it has no connection', () => {
    const { conn } = offline();
    expect(() => new Datapoint(undefined)).toThrow(coded('INVALID_OPTION'));
    expect(() => new Datapoint({ ga: '1/2/3', dpt: 'DPT999' })).toThrow(coded('UNKNOWN_DPT'));
    expect(() => new Datapoint({ ga: '1/2/3', timeZone: 'Mars' })).toThrow(coded('INVALID_OPTION'));
    expect(() => new Datapoint({ ga: '1/9/1' }, conn)).toThrow(/middle group is at most 7/);
    const point = new Datapoint({ ga: '1/2/3' });
    expect(() => point.write(1)).toThrow(coded('NOT_BOUND'));
    expect(() => point.read()).toThrow(coded('NOT_BOUND'));
    expect(() => point.bind(undefined)).toThrow(coded('INVALID_ARGUMENT'));
  });

  test('emits event, then change while current_value is the old one', () => {
    const { conn, hear } = offline();
    const point = new Datapoint({ ga: '1/515', dpt: 'DPT9.001' }, conn);
    const seen = [];
    for (const name of ['event', 'change'])
      point.on(name, (...args) => seen.push([...args, point.current_value]));
    hear('1/2/3', '0c 1a');
    hear('1/2/3', '0c 1a', 'GroupValue_Response');
    hear('1/2/3', '00', 'GroupValue_Read');
    expect(seen).toEqual([
      ['GroupValue_Write', 21, null],
      [null, 21, '1/515', null],
      ['GroupValue_Response', 21, 21],
      ['GroupValue_Read', 21],
    ]);
  });

  test('reads with a callback and awaited', async () => {
    const { conn } = await house();
    const point = new Datapoint({ ga: '2/1/0', dpt: 'DPT9.001' }, conn);
    const callback = vi.fn();
    expect(await point.read(callback)).toBe(21);
    expect(callback.mock.calls).toEqual([['1.1.3', 21]]);
    expect(point.current_value).toBe(21);
  });

  test('BinarySwitch passes on the events of its status, else of its control', async () => {
    const { conn, sent } = await house();
    const light = new Devices.BinarySwitch({ ga: '1/0/1', status_ga: '1/1/1', autoread: false });
    const changes = [];
    light.on('change', function (...args) {
      changes.push([...args, this === light.status, light.state]);
    });
    expect(() => light.switchOn()).toThrow(coded('NOT_BOUND'));
    light.bind(conn);
    expect(light).toMatchObject({ control_ga: '1/0/1', status_ga: '1/1/1', conn, log: conn.log });
    light.switchOn();
    expect([light.control.current_value, light.state]).toEqual([true, null]);
    light.switchOff();
    expect(await light.write(1)).toBe('confirmed');
    expect(await sent()).toEqual(['1/0/1 01', '1/0/1 00', '1/0/1 01']);
    expect(changes.at(-1)).toEqual([false, true, '1/1/1', true, true]);

    const plain = new Devices.BinarySwitch({ ga: '1/0/2', status_ga: '', autoread: false }, conn);
    const own = record(plain, 'change');
    plain.switchOn();
    expect([plain.status, own]).toEqual([undefined, [[null, true, '1/0/2']]]);
  });

  test('BinarySwitch shares its listeners with its status, and keeps its state without any', () => {
    const { conn, hear } = offline();
    const light = new Devices.BinarySwitch({ ga: '1/0/1', status_ga: '1/1/1' }, conn);
    const [removed, single] = [vi.fn(), vi.fn()];
    expect(light.on('change', removed).once('event', single)).toBe(light);
    light.status.off('change', removed);
    const errors = record(light, 'error');
    hear('1/1/1', '01');
    for (const ga of ['1/0/1', '1/1/1']) hear(ga, '01 02');
    hear('1/1/1', '01');
    expect([removed.mock.calls.length, single.mock.calls.length, errors.length]).toEqual([0, 1, 2]);
    light.status.removeAllListeners();
    hear('1/1/1', '00');
    expect([light.state, light.eventNames()]).toEqual([false, []]);
  });

  test('a program may keep its own things on them', () => {
    const { conn, hear } = offline();
    const own = { state: 'mine', log: 'mine', logger: 'mine', fields: 'mine' };
    const [light, other] = [0, 1].map(() => new Devices.BinarySwitch({ ga: '1/0/1' }, conn));
    for (const object of [light, light.control]) Object.assign(object, own);
    hear('1/0/1', '01');
    expect([light, light.control, other.state]).toMatchObject([own, own, true]);
  });

  test('ignores a further argument that is neither a callback nor options', async () => {
    const { conn, sent } = await house();
    const point = new Datapoint({ ga: '1/1/1' }, conn);
    expect(await point.read(0)).toBe(false);
    await point.write(1, 'DPT1.001');
    expect(await sent()).toEqual(['1/1/1 ?', '1/1/1 01']);
  });
});

describe('writing', () => {
  test('stores what the bus will carry, so that its answer is no change', async () => {
    const { conn, simulator, sent } = await house();
    const values = [
      ['1.001', 1, true],
      ['9.001', '42.5', 42.48],
      ['232.600', { red: '1', green: 2, blue: 3 }, { red: 1, green: 2, blue: 3 }],
      ['11.001', '2024-01-15', new Date(2024, 0, 15)],
    ];
    for (const [i, [dpt, written, stored]] of values.entries()) {
      simulator.addValue({ address: `5/0/${i}`, dpt });
      const point = new Datapoint({ ga: `5/0/${i}`, dpt }, conn);
      const changes = record(point, 'change');
      point.write(written);
      expect(point.current_value).toEqual(stored);
      await point.read();
      expect(changes).toHaveLength(1);
    }
    expect(await sent()).toContain('5/0/1 14 26');
  });

  test('a bad value changes and sends nothing, and is logged if the promise is ignored', async () => {
    const { conn, sent, log } = await house();
    const point = new Datapoint({ ga: '5/0/0', dpt: '5.001' }, conn);
    const changes = record(point, 'change');
    point.write(101);
    await expect(point.write(null)).rejects.toEqual(coded('INVALID_VALUE'));
    expect(await new Promise((done) => point.write(-1, done))).toEqual(coded('VALUE_OUT_OF_RANGE'));
    expect([changes, await sent()]).toEqual([[], []]);
    expect(log[0]).toMatch(/5\/0\/0.*101/);
  });

  test('goes back to the last value of the bus when writes fail', async () => {
    const { conn, simulator } = await house();
    const point = new Datapoint({ ga: '5/0/0', dpt: '5' }, conn);
    await point.write(1);
    const changes = record(point, 'change');
    simulator.setFaults({ confirmation: 'negative' });
    point.write(2);
    await expect(point.write(3)).rejects.toEqual(coded('NOT_CONFIRMED'));
    expect(changes.map(([, value]) => value)).toEqual([2, 3, 1]);

    simulator.setFaults({});
    const stop = new AbortController();
    const first = point.write(4);
    point.write(5, { signal: stop.signal });
    stop.abort();
    await first;
    expect(point.current_value).toBe(4);
  });

  test('goes back also where the caller changed the object in place', async () => {
    const { conn, hear } = offline();
    const point = new Datapoint({ ga: '5/0/0', dpt: '232.600' }, conn);
    hear('5/0/0', '01 02 03');
    point.write(Object.assign(point.current_value, { red: 9 }));
    await conn.close();
    expect(point.current_value).toEqual({ red: 1, green: 2, blue: 3 });
  });

  test('a write that waited outlasts a telegram that came meanwhile', async () => {
    const { conn } = await house();
    const point = new Datapoint({ ga: '5/0/0', dpt: '5' }, conn);
    const written = point.write(1);
    conn.emit('event_5/0/0', 'GroupValue_Write', '1.1.5', bytes('07'));
    expect(point.current_value).toBe(7);
    await written;
    expect(point.current_value).toBe(1);
  });

  test('a telegram right behind the confirmation outlasts the write', async () => {
    const { conn } = await house();
    const point = new Datapoint({ ga: '5/0/0', dpt: '5' }, conn);
    conn.once('confirmed', () => conn.emit('event_5/0/0', 'GroupValue_Write', '1.1.5', bytes('07')));
    await point.write(1);
    expect(point.current_value).toBe(7);
  });

  test('the echo of an earlier write does not bring its value back', async () => {
    const { conn } = await house({ localEcho: true });
    const point = new Datapoint({ ga: '5/0/0', dpt: '5' }, conn);
    const [changes, events] = [record(point, 'change'), record(point, 'event')];
    await Promise.all([1, 2, 3].map((value) => point.write(value)));
    expect(changes.map(([, value]) => value)).toEqual([1, 2, 3]);
    expect(events.map(([, value]) => value)).toEqual([1, 2, 3]);
  });

  test('a listener that insists on a value comes to rest on a closed connection', async () => {
    const { conn, hear } = offline();
    const point = new Datapoint({ ga: '5/0/0' }, conn);
    const insist = vi.fn((_old, on) => on || point.write(true));
    point.on('change', insist);
    await conn.close();
    hear('5/0/0', '00');
    await new Promise(setImmediate);
    expect([insist.mock.calls.length, point.current_value]).toEqual([1, false]);
  });

  test('steps are not sent again unless the caller says so', () => {
    const { conn } = offline();
    const write = vi.spyOn(conn, 'write');
    new Datapoint({ ga: '5/0/0', dpt: 'DPT3.007' }, conn).write({ decr_incr: 1, data: 3 });
    new Datapoint({ ga: '5/0/0', dpt: 'DPT1.007' }, conn).write(1);
    new Datapoint({ ga: '5/0/0', dpt: 'DPT1.007' }, conn).write(1, { resend: true });
    new Datapoint({ ga: '5/0/0', dpt: 'DPT13' }, conn).write(1);
    expect(write.mock.calls.map((call) => call[3].resend)).toEqual([false, false, true, true]);
  });
});

describe('receiving', () => {
  test('keeps its last good value, and reports sender and bytes', () => {
    const { conn, hear, log } = offline();
    const point = new Datapoint({ ga: '2/1/0', dpt: '9.001' }, conn);
    hear('2/1/0', '0c 1a');
    hear('2/1/0', '01');
    hear('2/1/0', '01');
    expect(log).toEqual([expect.stringMatching(/^warn: 1\.1\.5 sent 01 to 2\/1\/0: .*expected 2 bytes/)]);
    const errors = record(point, 'error');
    hear('2/1/0', 'a0 30');
    expect(errors).toMatchObject([
      [
        {
          code: 'VALUE_OUT_OF_RANGE',
          details: { source: '1.1.5', destination: '2/1/0', data: bytes('a0 30') },
        },
      ],
    ]);
    expect(point.current_value).toBe(21);
  });

  test('"no value" is null for listeners and callbacks, and rejects an awaited read', async () => {
    const { conn, simulator } = await house();
    const point = new Datapoint({ ga: '5/0/0', dpt: '9.001' }, conn);
    point.update(21);
    simulator.addValue({ address: '5/0/0', dpt: '7', value: 0x7fff });
    const callback = vi.fn();
    await expect(point.read(callback)).rejects.toMatchObject({
      code: 'NO_VALUE',
      details: { source: '1.1.100', data: bytes('7f ff') },
    });
    expect([callback.mock.calls, point.current_value]).toEqual([[['1.1.100', null]], null]);
  });

  test('a read rejects for an answer of the wrong length, and for none', async () => {
    const { conn } = await house();
    const callback = vi.fn();
    const wrong = new Datapoint({ ga: '1/1/1', dpt: '9.001' }, conn);
    await expect(wrong.read(callback)).rejects.toEqual(coded('INVALID_LENGTH'));
    expect(callback).not.toHaveBeenCalled();
    const silent = new Datapoint({ ga: '5/0/0' }, conn);
    silent.read({ timeout: 1 });
    await expect(silent.read({ timeout: 5 })).rejects.toEqual(coded('READ_TIMEOUT'));
  });

  test('a listener that throws stops neither the others nor the value', () => {
    const { conn, hear, log } = offline();
    const [point, twin] = [0, 1].map(() => new Datapoint({ ga: '1/0/1' }, conn));
    for (const name of ['event', 'change']) point.once(name, () => JSON.parse('{'));
    const changes = record(point, 'change');
    hear('1/0/1', '01');
    expect([changes.length, point.current_value, twin.current_value, log.length]).toEqual([1, true, true, 2]);
    expect(point.emit('error', new Error('unheard'))).toBe(false);
  });

  test.each(['change', 'event'])('a write from a listener of %s is the newer value', (name) => {
    const { conn, hear } = offline();
    const point = new Datapoint({ ga: '5/0/0', dpt: '5' }, conn);
    point.on(name, (_, value) => value > 100 && point.write(100));
    const changes = record(point, 'change');
    hear('5/0/0', 'ff');
    expect([point.current_value, changes.at(-1)[1]]).toEqual([100, 100]);
  });

  test('listeners that never come to rest are cut off', () => {
    const { conn, log } = offline();
    const point = new Datapoint({ ga: '5/0/0' }, conn);
    point.on('change', (_old, on) => point.update(!on));
    point.update(true);
    expect(log).toEqual([expect.stringMatching(/1000 changes in a row/)]);
  });

  test('dates follow its time zone or that of the connection, and have plain fields', () => {
    const { conn, hear } = offline({ timeZone: 'Asia/Tokyo' });
    const tokyo = new Datapoint({ ga: '5/0/0', dpt: '11.001' }, conn);
    const lima = new Datapoint({ ga: '5/0/0', dpt: '11.001', timeZone: 'America/Lima' }, conn);
    expect(tokyo.fields).toBeNull();
    hear('5/0/0', '0f 01 18');
    expect(tokyo.current_value).toEqual(new Date('2024-01-14T15:00Z'));
    expect(lima.current_value).toEqual(new Date('2024-01-15T05:00Z'));
    expect(lima.fields).toEqual({ year: 2024, monthOfYear: 1, day: 15 });
    lima.write(new Date('2024-03-01T01:00Z'));
    expect(lima.fields).toEqual({ year: 2024, monthOfYear: 2, day: 29 });
  });
});

describe('its life', () => {
  test('autoread reads at once and after each reconnect, behind writes', async () => {
    const { conn, simulator, sent, reconnect } = await house();
    const value = simulator.addValue({ address: '5/0/0', dpt: '5', value: 1 });
    conn.write('5/1/0', true);
    const point = new Datapoint({ ga: '5/0/0', dpt: '5', autoread: true }, conn);
    conn.write('5/1/1', true);
    expect(await sent()).toEqual(['5/1/0 01', '5/1/1 01', '5/0/0 ?']);
    expect(point.current_value).toBe(1);
    value.set(2);
    await reconnect();
    await until(() => expect(point.current_value).toBe(2));
  });

  test('a link that comes and goes does not pile up reads, and dispose takes the read back', () => {
    const { conn } = offline();
    const point = new Datapoint({ ga: '5/0/0', autoread: true }, conn);
    for (let i = 0; i < 5; i++) conn.emit('connected');
    expect(conn.stats.queued).toBe(1);
    point.dispose();
    expect(conn.stats.queued).toBe(0);
    expect(() => point.write(1)).toThrow(coded('DISPOSED'));
    expect(() => point.bind(conn)).toThrow(coded('DISPOSED'));
  });

  test('real reconnects do not pile up reads either', async () => {
    const { conn, simulator, reconnect } = await house();
    simulator.setFaults({ busDelay: 60_000 });
    const point = new Datapoint({ ga: '5/0/0', autoread: true }, conn);
    for (let i = 0; i < 3; i++) await reconnect();
    // One write holds the link, so that the latest read has to wait.
    conn.once('connected', () => conn.write('5/0/1', true));
    await reconnect();
    expect(conn.stats.queued).toBe(2);
    point.dispose();
    expect(conn.stats.queued).toBe(1);
    simulator.setFaults({});
    expect(() => point.write(1)).toThrow(coded('DISPOSED'));
    expect(() => point.bind(conn)).toThrow(coded('DISPOSED'));
  });

  test('binding again leaves the connection before', () => {
    const [first, second] = [offline(), offline()];
    const point = new Datapoint({ ga: '5/0/0' }, first.conn);
    point.bind(second.conn);
    point.bind(second.conn);
    const events = record(point, 'event');
    first.hear('5/0/0', '00');
    second.hear('5/0/0', '01');
    expect(events).toEqual([['GroupValue_Write', true]]);
  });

  test('thousands need no listener of the connection', () => {
    const { conn, hear } = offline();
    const points = Array.from(
      { length: 2000 },
      (_, i) => new Datapoint({ ga: `5/0/${i % 2}`, autoread: true }, conn),
    );
    const counts = () => ['connected', 'event_5/0/1'].map((name) => conn.listenerCount(name));
    hear('5/0/1', '01');
    expect(points.filter((point) => point.current_value)).toHaveLength(1000);
    expect(counts()).toEqual([0, 0]);
    for (const point of points) point.dispose();
    hear('5/0/1', '00');
    expect(points.filter((point) => point.current_value)).toHaveLength(1000);
  });

  test('hears although the program removed the listeners of earlier ones', () => {
    const { conn, hear } = offline();
    const earlier = new Datapoint({ ga: '5/0/0' }, conn);
    conn.off();
    const later = new Datapoint({ ga: '5/0/0' }, conn);
    earlier.dispose();
    hear('5/0/0', '01');
    expect([earlier.current_value, later.current_value]).toEqual([null, true]);
  });
});

describe('with an address book', () => {
  test('takes a name and needs no type', async () => {
    const { conn, sent } = await house({ named: true });
    const point = new Datapoint({ ga: 'Living room set point' });
    point.bind(conn);
    await point.write(22.5);
    expect(await sent()).toEqual(['2/0/1 0c 65']);
    expect(`${point} as ${point.dptid}`).toBe('(Living room set point) 22.5 °C as 9.001');
    expect(() => new Datapoint({ ga: 'Living room set pont' }, conn)).toThrow(/did you mean/);
  });

  test('never takes a number for "on" where the book has no type', async () => {
    const { conn } = offline({ addressBook: new AddressBook([{ address: '5/0/0', name: 'Untyped' }]) });
    expect(() => new Datapoint({ ga: 'Untyped' }, conn)).toThrow(coded('DPT_REQUIRED'));
    const unlisted = new Datapoint({ ga: '5/0/1' }, conn);
    await expect(unlisted.write(21.5)).rejects.toEqual(coded('DPT_REQUIRED'));
    expect(unlisted.current_value).toBeNull();
  });
});
