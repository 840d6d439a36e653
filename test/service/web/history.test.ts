import { expect, onTestFinished, test, vi } from 'vitest';
import { dpt } from '../../../src/dpt';
import { AddressBook } from '../../../src/ets';
import { parseGroupAddress } from '../../../src/frames/address';
import { decode } from '../../../src/service/web/decode';
import { matcher } from '../../../src/service/web/page/search';
import { MOST_POINTS, MOST_ROWS, History } from '../../../src/service/web/history';
import { MOST_SAMPLES, Samples } from '../../../src/service/web/samples';
import { seeded } from '../../support/random';
import { telegram } from './support';

const GROUP = parseGroupAddress('2/1/0');
const addressBook = new AddressBook([
  { address: '2/1/0', name: 'Hall\u202e', dpt: '9.001', ranges: ['Heating'] },
]);

test('gives each telegram once, and keeps the value through a read', () => {
  const history = new History({ addressBook });
  const start = history.since('', false);
  expect(start.snapshot?.addresses).toMatchObject([{ name: 'Hall\\u202e', ranges: ['Heating'] }]);
  history.record(telegram('2/1/0', '0c1a', { secured: true }));
  history.record(telegram('2/1/0', '00', { service: 'GroupValue_Read' }));
  history.record(telegram('1.1.9', '00', { service: 'DeviceDescriptor_Read' }));
  const { rows, snapshot, cursor } = history.since(start.cursor, false);
  expect(snapshot).toBeUndefined();
  expect(rows).toMatchObject([
    { kind: 'Write', value: '21 °C', raw: '0c 1a', secured: true },
    { kind: 'Read', raw: '' },
    { kind: 'DeviceDescriptor_Read', address: '1.1.9' },
  ]);
  expect(history.since(cursor, false).rows).toEqual([]);
  expect(history.describe(GROUP).last?.number).toBe(21);
});

test('guesses no type, and applies a picked one to the past', () => {
  const history = new History({});
  for (const data of ['0c1a', '7fff', '01', '0730']) history.record(telegram('2/1/0', data));
  const before = history.since('', false);
  expect(before.rows.map(({ value }) => value)).toEqual(Array(4).fill(undefined));
  expect(history.series(GROUP)).toEqual([[], []]);

  history.pick(GROUP, 'DPST-9-1');
  const { rows } = history.since(before.cursor, false);
  expect(rows.map(({ value }) => value)).toEqual(['21 °C', 'no value', undefined, '18.4 °C']);
  expect(rows[2].error).toMatch(/expected 2 bytes/);
  expect(history.series(GROUP)[1]).toEqual([21, null, null, 18.4]);
  history.pick(GROUP, null);
  expect(history.describe(GROUP).last).not.toHaveProperty('value');
});

test('bounds its history, and starts a page that fell behind from the current values', () => {
  const history = new History({ addressBook });
  const { cursor } = history.since('', false);
  history.record(telegram('7/7/7', '2a'));
  for (let n = 0; n < MOST_ROWS; n++) history.record(telegram('2/1/0', '0c1a'));
  const { rows, snapshot } = history.since(cursor, false);
  expect(rows).toHaveLength(MOST_ROWS);
  expect(snapshot?.addresses.map(({ last }) => last?.raw)).toEqual(['0c 1a', '2a']);
  expect(history.series(GROUP)[0]).toHaveLength(MOST_POINTS);
  expect(new History({}).since(cursor, false).snapshot).toBeDefined();
});

test('makes JSON of any bytes under any type', () => {
  const random = seeded('monitor');
  const history = new History({});
  for (const { id, bits } of dpt.list()) {
    history.pick(GROUP, id);
    for (const surplus of [0, 0, 1]) {
      history.record(telegram('2/1/0', random.bytes(Math.ceil(bits / 8) + surplus).toString('hex')));
      const { value, error } = JSON.parse(JSON.stringify(history.describe(GROUP).last));
      expect(value ?? error, id).toMatch(/^\P{Cc}*$/u);
    }
  }
});

test('shows a time as it was sent, without a weekday that it does not have', () => {
  const shown = (data) => decode('10.001', Buffer.from(data, 'hex'), undefined).value;
  expect([shown('102c2a'), shown('f63003')]).toEqual(['16:44:42', 'Sunday 22:48:03']);
});

test('forgets the oldest samples first', () => {
  const samples = new Samples();
  for (let time = 0; time < 3; time++) samples.add(1, time, Buffer.of(time));
  const filler = Buffer.alloc(0);
  for (let n = 2; n < MOST_SAMPLES; n++) samples.add(2, n, filler);
  expect(samples.of(1, 10)).toEqual([1, 2].map((time) => ({ time, data: Buffer.of(time) })));
});

test('counts the load by the second, for an hour', () => {
  vi.useFakeTimers({ now: 1_000_000 });
  onTestFinished(() => void vi.useRealTimers());
  const history = new History({});
  for (const time of [1_000_000, 1_000_999, 1_002_000, 1_003_000])
    history.measure({ kind: 'data', size: 9, time: new Date(time) } as never);
  history.measure({ kind: 'acknowledgement', service: 'ACK', size: 1, time: new Date(1_002_000) });
  vi.setSystemTime(1_003_500);
  expect(history.load()).toEqual([
    [1000, 1001, 1002],
    [2, 0, 1],
    [4, 0, 2],
  ]);
  vi.setSystemTime(1_000_000 + 7_200_000);
  expect(history.load()[1]).toEqual(Array(3599).fill(0));
});

test.each([
  ['', true],
  ['KITCHEN on', true],
  ['kitchen off', false],
  ['1/2/30', true],
  ['1/2/3', false],
  ['1/2/', true],
  ['1/2', true],
  ['2/30', false],
  ['1/*/30', true],
  ['1.1.*', true],
  ['1.1.5', false],
  ['(', false],
])('the search for "%s" gives %s', (query, found) => {
  expect(matcher(query)({ address: '1/2/30', source: '1.1.50', words: 'kitchen light\non' })).toBe(found);
});
