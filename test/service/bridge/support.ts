import { once } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import { startBridge } from '../../../src/service/bridge-entry';
import { startBroker } from '../../support/broker';
import { opened, simulated } from '../../support/simulated';
import { BOOK, PLAN } from './house';

/** A bridge that is online at a broker in this process. */
export async function bridgeOn(connection, { topic = 'knx', broker, ...options } = {}) {
  broker ??= await startBroker();
  const bridge = await startBridge({ connection, mqtt: broker.url, topic, ...options });
  onTestFinished(() => bridge.close());
  const warnings = [];
  bridge.on('warning', (error) => warnings.push(error));
  await once(bridge, 'online');
  const published = (wanted: (topic: string) => boolean) =>
    broker.published
      .filter((each) => wanted(each.topic))
      .map(({ payload, client: _client, ...rest }) => ({
        ...rest,
        body: /^[[{]/.test(payload) ? JSON.parse(payload) : payload,
      }));
  const results = () => published((each) => each.endsWith('/result')).map(({ body }) => body);
  const post = (below: string, payload: string | Buffer, retain = false) =>
    broker.publish(`${topic}/${below}`, payload, retain);
  return {
    bridge,
    broker,
    published,
    warnings,
    post,
    results,
    on: (below: string) => published((each) => each === `${topic}/${below}`),
    configs: () => published((each) => each.endsWith('/config')),
    /** Gives the next result. */
    async ask(below: string, payload: string | Buffer) {
      const before = results().length;
      post(below, payload);
      return vi.waitUntil(() => results()[before], { timeout: 20_000, interval: 2 });
    },
  };
}

/** The same, on a simulated bus. */
export async function bridgedHouse(options = {}) {
  const { simulator, bus, spec } = await simulated({ house: false });
  const { connection, log } = await opened({ ...spec, addressBook: BOOK });
  return {
    ...(await bridgeOn(connection, { plan: PLAN, homeAssistant: true, ...options })),
    simulator,
    connection,
    log,
    bus,
    /** Takes the writes that have reached the bus, as `1/0/1=01`. */
    writes: () =>
      bus
        .splice(0)
        .filter(({ service }) => service === 'GroupValue_Write')
        .map(({ destination, data }) => `${destination}=${data.toString('hex')}`)
        .join(' '),
  };
}
