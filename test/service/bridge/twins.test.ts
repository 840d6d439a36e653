import { expect, it, onTestFinished, vi } from 'vitest';
import { startBridge } from '../../../src/service/bridge-entry';
import { Claims } from '../../../src/service/bridge/claims';
import { startBroker } from '../../support/broker';
import { opened, simulated } from '../../support/simulated';

const plan = { devices: [{ id: 'blind', kind: 'Cover', options: { ga: '3/0/1', step: '3/0/2' } }] } as const;
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

async function house() {
  const [broker, { spec, bus }] = [await startBroker(), await simulated({ house: false })];
  let sent = 0;
  return {
    broker,
    async start(clientId: string, options = {}) {
      const { connection } = await opened(spec);
      const bridge = await startBridge({ connection, plan, mqtt: { url: broker.url, clientId }, ...options });
      onTestFinished(() => bridge.close());
      const warnings = [];
      bridge.on('warning', ({ code }) => warnings.push(code));
      return Object.assign(bridge, { warnings });
    },
    step: () => broker.publish('knx/device/blind/set', JSON.stringify({ step: 'down', id: sent++ })),
    /** Every step so far has been carried out once, and answered once. */
    async allOnce() {
      const results = () => broker.published.filter(({ topic }) => topic.endsWith('/result'));
      await until(() => expect(results().length).toBeGreaterThanOrEqual(sent));
      const answered = results().map(({ payload }) => JSON.parse(payload));
      expect(answered.toSorted((a, b) => a.id - b.id)).toEqual(
        Array.from({ length: sent }, (_, id) => ({ id, result: 'confirmed' })),
      );
      expect(bus.filter(({ destination }) => destination === '3/0/2')).toHaveLength(sent);
    },
  };
}

it('carries out each step once while a second bridge comes, and after the first has gone', async () => {
  const { broker, start, step, allOnce } = await house();
  const first = await start('first');
  await until(() => expect(first.online).toBe(true));
  const second = await start('second', { homeAssistant: true });
  await until(() => {
    step();
    expect([first.warnings, second.warnings]).toEqual([['TOPIC_CLASH'], ['TOPIC_CLASH']]);
  });
  step();
  await allOnce();
  expect([first.online, second.online]).toEqual([true, false]);
  expect(broker.published.filter(({ client, retain }) => client === 'second' && retain)).toEqual([]);

  await first.close();
  await until(() => expect(second.online).toBe(true));
  expect([broker.retained.get('knx/status'), broker.retained.get('knx/bus')]).toEqual(['online', 'online']);
  step();
  await allOnce();
});

it('stays online when a bridge that stood by stops, and says so again when that one dies', async () => {
  const { broker, start } = await house();
  const said = () =>
    broker.published.flatMap(({ topic, payload }) => (topic === 'knx/status' ? payload : []));
  const first = await start('first');
  await until(() => expect(first.online).toBe(true));
  const [second, third] = [await start('second'), await start('third')];
  await until(() => expect([second.warnings, third.warnings].flat()).toHaveLength(2));
  await second.close();
  expect(said()).not.toContain('offline');
  broker.drop('third');
  await until(() => expect(said().slice(-2)).toEqual(['offline', 'online']));
});

it('leaves the commands to the bridge that can send them, although that is the younger', async () => {
  const { start, step, allOnce } = await house();
  const first = await start('first', { readOnly: true });
  await until(() => expect(first.online).toBe(true));
  await start('second');
  await until(() => expect(first.online).toBe(false));
  step();
  await allOnce();
});

it('takes charge again when a better claim is not repeated', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const lead = vi.fn();
  const claims = new Claims({ lead, standBy() {}, clash() {} });
  claims.connected((payload) => claims.takeClaim(Buffer.from(payload)));
  claims.subscribed();
  const better = Buffer.from('{"id":"x","able":true,"since":0}');
  for (let repeat = 0; repeat < 9; repeat++) {
    claims.takeClaim(better);
    vi.advanceTimersByTime(10_000);
    expect(claims.inCharge).toBe(false);
  }
  vi.advanceTimersByTime(21_000);
  expect([claims.inCharge, lead.mock.calls.length]).toEqual([true, 2]);
});
