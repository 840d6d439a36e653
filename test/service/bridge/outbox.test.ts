import { expect, it } from 'vitest';
import { readInventory } from '../../../src/service/bridge/inventory';
import { MOST_WAITING, Outbox } from '../../../src/service/bridge/outbox';
import { Topics } from '../../../src/service/bridge/topics';

function slowBroker(outbox: Outbox) {
  const [seen, open] = [[], []];
  outbox.use({
    window: 2,
    publish({ topic, payload }, done) {
      seen.push(`${topic}=${payload}`);
      open.push(done);
    },
  });
  return () => {
    while (open.length > 0) open.shift()(true);
    return seen;
  };
}

it('has no backlog after an outage', () => {
  const outbox = new Outbox();
  for (let value = 0; value <= 20_000; value++) {
    outbox.keep('a', String(value));
    outbox.tell('press', 'x');
  }
  expect([outbox.waiting, outbox.dropped]).toEqual([0, 20_001]);
  const drain = slowBroker(outbox);
  outbox.refresh(['gone', ...outbox.topics]);
  expect(drain()).toEqual(['gone=', 'a=20000']);
});

it('keeps every change in order for a slow broker, and past its limit the last one', () => {
  const outbox = new Outbox();
  const drain = slowBroker(outbox);
  for (let value = 0; value <= 2 * MOST_WAITING; value++) outbox.keep('a', String(value));
  expect(outbox.waiting).toBe(MOST_WAITING + 3);
  const first = Array.from({ length: MOST_WAITING + 2 }, (_, value) => `a=${value}`);
  expect(drain()).toEqual([...first, `a=${2 * MOST_WAITING}`]);
});

it('reads an inventory of version 1, and takes from it only what can be ours', () => {
  const ours = [
    'knx/device/1-0-1',
    'knx/device/x/ha',
    'knx/address/1/0/1',
    'ha/light/knxwire_knx/x_light/config',
  ];
  const foreign = [
    'knx/status',
    'knx/device/x/set',
    'knx/annex/device/x',
    'ha/light/knxwire_knx2/x/config',
    '#/a/knxwire_knx/x/config',
    7,
  ];
  const stored = `{"format":"knxwire-inventory","version":1,"topics":${JSON.stringify([...ours, ...foreign])}}`;
  const read = (text: string) => readInventory(Buffer.from(text), new Topics('knx'));
  expect(read(stored)).toEqual(ours);
  expect(['', 'null', '{', stored.replace(':1,', ':2,')].flatMap(read)).toEqual([]);
});
