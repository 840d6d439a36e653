import { getEventListeners, once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { Connection } from '../../src';
import { AddressBook } from '../../src/ets';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';
import { runProgram } from '../support/process';
import { opened, simulated } from '../support/simulated';

const addressBook = new AddressBook([
  { address: '2/0/1', name: 'Set point', dpt: '9.001' },
  { address: '20/0/1', name: 'Spare', dpt: null },
]);

async function house(options = {}) {
  const rig = await simulated();
  return { ...rig, ...(await opened({ ...rig.spec, ...options })) };
}

function warningsOf(options) {
  const logger = recordingLogger();
  return [new Connection({ manualConnect: true, logger, ...options }), logger.lines];
}

describe('options that would route into nothing', () => {
  test.each([
    [{ ipAddr: undefined }, /ipAddr is undefined, so this connection uses routing/],
    [{ ipAddr: null }, /ipAddr is null/],
    [{ ipAdress: 'knx.example' }, /'ipAdress' is ignored; did you mean ipAddr/],
    [{ ipAdr: 'knx.example' }, /'ipAdr' is ignored; did you mean ipAddr/],
    [{ gatway: 'knx.example' }, /did you mean ipAddr/],
    [{ server: '127.0.0.1' }, /did you mean ipAddr/],
    [{ ipAddr: '127.0.0.1', ipProt: 3672 }, /did you mean ipPort/],
    [{ ipAddr: '127.0.0.1', forceTunnelling: true }, /did you mean forceTunneling/],
  ])('%o is warned of', (options, message) => {
    expect(warningsOf(options)[1]).toEqual([expect.stringMatching(message)]);
  });

  test.each([{}, { ipAddr: '127.0.0.1', name: 'KNX', platform: 'x', net: 1, broker: '127.0.0.1' }])(
    '%o is not',
    (options) => expect(warningsOf(options)[1]).toEqual([]),
  );
});

test("one connection's log level is not another's", async () => {
  const { stderr } = await runProgram(`
    const { Connection, Log } = require('knxwire');
    const make = (options) => new Connection({ ipAddr: '127.0.0.1', manualConnect: true, ...options });
    make({ loglevel: 'error' }).log.warn('first');
    make().log.warn('second');
    make({ debug: true });
    make().log.debug('third');
    Log.get().warn('shared');`);
  expect(stderr).toMatch(/^\[warn\] \S+ second\n$/);
});

describe('names in events', () => {
  test('stand for their address', async () => {
    const { connection, simulator } = await house({ addressBook });
    const events = ['event', 'GroupValue_Write', 'telegram'].map((kind) =>
      once(connection, `${kind}_Set point`),
    );
    expect(connection.listenerCount('event_2/0/1')).toBe(1);
    simulator.write('2/0/1', 21, '9.001');
    expect((await Promise.all(events)).map((args) => args.at(-1).value ?? args.at(-1))).toEqual([
      bytes('0c 1a'),
      bytes('0c 1a'),
      21,
    ]);
    expect(connection.listenerCount('event_Set point')).toBe(0);
  });

  test('must be in the book, and there must be a book', () => {
    const [named] = warningsOf({ addressBook });
    expect(() => named.on('event_Set piont', () => {})).toThrow(/did you mean 'Set point'/);
    named.on('event_1.1.5', () => {});
    const [bare, warnings] = warningsOf({});
    bare.on('event_Set point', () => {});
    expect(warnings).toEqual([expect.stringMatching(/needs the option addressBook/)]);
  });
});

describe('values that are changed to fit', () => {
  const CHANGED = [
    [21.5, undefined, /no type was given, and in DPT 1.001 21.5 becomes 1/],
    [2, '1.008', /2 becomes 1/],
    [2.9, '5.010', /2.9 becomes 2/],
    [-2.9, '13.010', /-2.9 becomes -2/],
    [2.5, '29.010', /2.5 becomes 2/],
    [{ red: 1.5, green: 0, blue: 0 }, '232.600', /1.5 becomes 1/],
    ['fifteen letters', '16.000', /is cut to 'fifteen letter'/],
    ['ab', '4.001', /is cut to 'a'/],
  ];

  test('are sent with a warning, and refused under strict', async () => {
    const { connection, bus, log } = await house();
    for (const [value, dpt, message] of CHANGED) {
      await expect(connection.write('20/0/1', value, dpt, { strict: true })).rejects.toMatchObject({
        code: 'INVALID_VALUE',
        message: expect.stringMatching(message),
      });
      await connection.write('20/0/1', value, dpt);
      expect(log.at(-1)).toMatch(/^warn: the value for 20\/0\/1 was changed/);
      expect(log.at(-1)).toMatch(message);
    }
    expect(bus).toHaveLength(CHANGED.length);
  });

  test('do not include rounding to the resolution of a type', async () => {
    const { connection, log } = await house({ strict: true });
    const fitting = [
      [21.333, '9.001'],
      [33.3, '5.001'],
      [0.1, '14.068'],
      [1],
      ['0'],
      [true, '5.010'],
      ['short', '16.000'],
    ];
    for (const [value, dpt] of fitting) await connection.write('20/0/1', value, dpt);
    expect(log).toEqual([]);
    await expect(connection.write('20/0/1', 2.9, '5.010')).rejects.toMatchObject({ code: 'INVALID_VALUE' });
  });
});

test.each([
  ['comfort', '20.102', /pass 1, or read text with dpt.parse\('20.102', 'comfort'\)/],
  ['30%', '5.001', /pass 30, or read text with dpt.parse\('5.001', '30%'\)/],
  ['30%', undefined, /pass a type such as '5.001', and read text with dpt.parse\(type, '30%'\)/],
])('refusing %s as %s says how to get there', async (value, dpt, message) => {
  const [connection] = warningsOf({});
  await expect(connection.write('1/0/1', value, dpt)).rejects.toThrow(message);
});

test('readValue decodes by the book or by a given type, and guesses none', async () => {
  const { connection, spec, bus } = await house({ addressBook });
  const { connection: other } = await opened(spec);
  await connection.write('Set point', 22.5);
  expect(await connection.readValue('Set point', { timeout: 5000 })).toBe(22.5);
  expect(await connection.readValue('Set point', '7.001')).toBe(0x0c65);
  await expect(connection.readValue('Set point', '5.001')).rejects.toMatchObject({ code: 'INVALID_LENGTH' });
  const sent = bus.length;
  await expect(connection.readValue('Spare')).rejects.toMatchObject({ code: 'DPT_REQUIRED' });
  expect(bus).toHaveLength(sent);
  other.on('GroupValue_Read_20/0/1', () => other.respond('20/0/1', 0x7fff, '7.001'));
  await expect(connection.readValue('Spare', '9.001')).rejects.toMatchObject({ code: 'NO_VALUE' });
});

test('respond reads its options as write does', async () => {
  const { connection } = await house({ loglevel: 'silent' });
  for (const options of [null, { strict: 'false' }, { timeZone: '' }])
    expect(await connection.respond('1/2/3', 2.9, '5.010', options)).toBe('confirmed');
  expect(() => connection.respond('1/2/3', 2.9, '5.010', { strict: 'true' })).toThrow(/strict refuses/);
  await expect(connection.respond('1/2/3', 2, '5.010', { stict: true })).rejects.toThrow(/unknown option/);
});

test('loops that share a signal share one listener on it', async () => {
  const { connection } = await house();
  const stop = new AbortController();
  const ends = Array.from({ length: 12 }, () => connection.telegrams({ signal: stop.signal }).next());
  expect(getEventListeners(stop.signal, 'abort')).toHaveLength(1);
  stop.abort();
  expect((await Promise.all(ends)).every(({ done }) => done)).toBe(true);
});
