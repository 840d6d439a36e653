import { onTestFinished } from 'vitest';
import { typedAddresses, publishAddresses } from '../../../src/service/bridge/addresses';
import { Commands } from '../../../src/service/bridge/commands';
import { publishDevices } from '../../../src/service/bridge/device-states';
import { announceDevices } from '../../../src/service/bridge/home-assistant';
import { buildingOf, membersOf } from '../../../src/service/bridge/members';
import { Outbox } from '../../../src/service/bridge/outbox';
import { settingsOf } from '../../../src/service/bridge/settings';
import { opened, simulated } from '../../support/simulated';
import { BOOK, PLAN } from './house';

/** The bridge's parts on a simulated bus, with a list in place of the broker. */
export async function withoutBroker({ plan = PLAN as never, readOnly = false, topic = 'knx' } = {}) {
  const { simulator, bus, spec } = await simulated({ house: false });
  const { connection } = await opened({ ...spec, addressBook: BOOK });
  const settings = settingsOf({ mqtt: '127.0.0.1', readOnly, topic });
  const { topics } = settings;
  const building = buildingOf(plan, connection, readOnly);
  onTestFinished(() => building.dispose());
  const members = membersOf(building, readOnly);
  const addresses = typedAddresses(connection, members, topics);
  const [outbox, published, warnings] = [new Outbox(), [], []];
  const warn = (error) => warnings.push(error);
  outbox.use({
    window: Infinity,
    publish(message, done) {
      published.push({ topic: message.topic, retain: message.retain, body: JSON.parse(message.payload) });
      done(true);
    },
  });
  announceDevices(members, undefined, { prefix: 'homeassistant', topics }, outbox);
  publishDevices(members, topics, outbox);
  publishAddresses(connection, addresses, outbox, warn);
  const commands = new Commands(connection, settings, { members, addresses }, outbox, warn);
  const results = () => published.filter((each) => each.topic.endsWith('/result')).map(({ body }) => body);
  const post = (below: string, payload: string | Buffer, more = {}) => {
    const incoming = {
      topic: `${topic}/${below}`,
      payload: Buffer.from(payload),
      retained: false,
      delay: 0,
      ...more,
    };
    commands.take(topics.route(incoming.topic)!, incoming);
  };
  return {
    simulator,
    connection,
    commands,
    published,
    warnings,
    bus,
    post,
    results,
    on: (below: string) => published.filter((each) => each.topic === `${topic}/${below}`),
    configs: () => published.filter((each) => each.topic.endsWith('/config')),
    /** Takes the writes that have reached the bus, as `1/0/1=01`. */
    writes: () =>
      bus
        .splice(0)
        .filter(({ service }) => service === 'GroupValue_Write')
        .map(({ destination, data }) => `${destination}=${data.toString('hex')}`)
        .join(' '),
    async ask(below: string, payload: string | Buffer, more = {}) {
      const before = results().length;
      post(below, payload, more);
      while (results().length === before) await new Promise((again) => setTimeout(again, 1));
      return results().at(-1);
    },
  };
}
