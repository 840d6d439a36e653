// Random fault schedules through the gateway: real connections before it, a scripted interface behind it, and a faulty
// network on both sides. SCHEDULES=100000 runs more; FIRST_SCHEDULE picks where.
import { EventEmitter } from 'node:events';
import { expect, test, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { formatIndividualAddress } from '../../src/frames/address';
import { startGateway } from '../../src/gateway';
import * as sockets from '../../src/server/sockets';
import { GATEWAY, network, outcome, pass, useFakeNetwork } from '../link/fake-network';
import { played, rising, weather } from '../link/schedules';
import {
  CONNECT,
  CONNECTED,
  frame,
  indication,
  REQUEST,
  ScriptedGateway,
  typeOf,
} from '../link/scripted-gateway';
import { recordingLogger } from '../support/logger';
import { standIn } from '../support/stand-in';

const OURS = { address: '10.0.0.9', port: 3671 };
const socket = { listener: undefined, send: undefined };

useFakeNetwork();
standIn(sockets, {
  bind: async () => ({ tcp: Object.assign(new EventEmitter(), { close: (done) => done() }) }),
  unbind: async () => {},
  datagramTransport(_udp, listener) {
    socket.listener = listener;
    const close = async () => (socket.listener = undefined);
    return { protocol: 'udp', local: OURS, remote: OURS, send: socket.send, close };
  },
});

const COUNT = Number(process.env.SCHEDULES ?? 60);

async function play(random) {
  network.reset();
  const upstream = new ScriptedGateway();
  upstream.version = random.pick([undefined, 1, 2]);
  const logger = recordingLogger();
  const [writes, endings, lies] = [[], [], []];
  const answered = new Set();
  network.server = {
    receive(bytes, port, to, stream) {
      if (to.address === OURS.address) socket.listener?.frame(bytes, { address: '10.0.0.2', port });
      // It offers no device management.
      else if (typeOf(bytes) === CONNECT && bytes[23] === 3)
        network.toClient(port, frame(CONNECTED, 0, 0x22), GATEWAY);
      else upstream.receive(bytes, port, to, stream);
    },
  };
  // In a third of the schedules only the upstream is at fault, and then clients must get every answer.
  const calm = random.chance(0.33);
  const [downstream, unacknowledged] = [new Set(), new Set()];
  // In half of those, the only faults are those of the devices: they answer alike, and do not acknowledge.
  const undisturbed = calm && random.chance(0.5);
  let [up, down] = [() => [1], () => [1]];
  network.up = (_bytes, to) => (calm && to.address === OURS.address ? [1] : up());
  network.down = (bytes) => {
    const delays = calm && downstream.has(bytes) ? [1] : down();
    const negative =
      !downstream.has(bytes) && typeOf(bytes) === REQUEST && bytes[10] === 0x2e && bytes[12] & 1;
    if (negative && undisturbed) unacknowledged.add(bytes.readUInt16BE(bytes.length - 2));
    return delays;
  };
  socket.send = (bytes, to) => {
    if (typeOf(bytes) === REQUEST && bytes[10] === 0x2e) {
      const n = bytes.readUInt16BE(bytes.length - 2);
      answered.add(n);
      if (!(bytes[12] & 1) && !upstream.bus.some((telegram) => telegram.n === n)) lies.push(n);
    }
    downstream.add(bytes);
    network.toClient(to.port, bytes, OURS);
  };

  const protocol = random.pick(['udp', 'udp', 'tcp']);
  const options = {
    upstream: { ipAddr: GATEWAY.address, protocol, logger },
    host: OURS.address,
    discovery: false,
  };
  const gateway = await outcome(startGateway(options));
  gateway.on('tunnelClosed', (_tunnel, reason) => endings.push(reason));
  const clients = Array.from({ length: random.int(1, 4) }, () => {
    const connection = new Connection({ ipAddr: OURS.address, logger });
    const [heard, overheard, answers, echoes] = [[], [], [], []];
    connection.on('GroupValue_Write_1/2/3', (_source, data) => heard.push(data.readUInt16BE()));
    connection.on('cemi', ({ cemi }) => {
      if (cemi[0] !== 0x29) return;
      if (cemi[6] === 0x10) overheard.push(cemi.readUInt16BE(cemi.length - 2));
      if (formatIndividualAddress(cemi.readUInt16BE(4)) === connection.individualAddress) echoes.push(cemi);
      if (cemi[6] === 0) answers.push(heard.at(-1));
    });
    return { connection, heard, overheard, answers, echoes };
  });
  await pass(100);

  const write = (client) => {
    const n = writes.length;
    const entry = { n, client, resend: random.chance(0.7) };
    writes.push(entry);
    return client.connection
      .writeRaw(`2/0/${clients.indexOf(client)}`, Buffer.of(n >> 8, n), 16, { resend: entry.resend })
      .then(
        (result) => Object.assign(entry, { result }),
        (error) => Object.assign(entry, { result: error.code }),
      );
  };
  const burst = () => {
    for (const client of clients) for (let count = random.int(0, 5); count > 0; count--) write(client);
  };
  let told = 0;
  const pairs = [];
  const ofDevices = [
    burst,
    burst,
    burst,
    () => (upstream.confirm = () => random.pick(['yes', 'no'])),
    () => Array.from({ length: random.int(1, 4) }, () => upstream.tell(indication(told++))),
    // Two new devices answer alike, one of them from behind couplers. A numbered telegram on each side shows a gap.
    () => {
      const hops = [6, random.pick([6, 5, 3])];
      pairs.push(told);
      upstream.tell(indication(told++));
      for (const count of hops)
        upstream.tell(Buffer.of(0x29, 0, 0xb0, 0x80 | (count << 4), 0xff, 0xff, 0, 0, 1, 1, 0x40));
      upstream.tell(indication(told++));
    },
  ];
  const faults = [
    () => ([up, down] = [weather(random), weather(random)]),
    () => upstream.hangUp(),
    () => upstream.reboot(),
    () => upstream.tunnel?.stream && network.breakStream(upstream.tunnel.port),
    () => {
      upstream.reboot();
      upstream.alive = false;
      network.after(random.pick([500, 8000, 45_000]), () => (upstream.alive = true));
    },
    () => {
      upstream.refuse = () => 0x24;
      network.after(random.int(1, 20_000), () => (upstream.refuse = () => 0));
    },
    () => {
      upstream.power(false);
      network.after(random.int(1, 20_000), () => upstream.power(true));
    },
    () => (upstream.busTime = random.pick([0, 20, 200, 3500])),
    () => {
      const answers = random.pick([['yes'], ['never'], ['yes', 'yes', 'no', 'never']]);
      upstream.confirm = () => random.pick(answers);
    },
  ];
  for (let step = random.int(3, 20); step > 0; step--) {
    random.pick(undisturbed ? ofDevices : [...ofDevices, ...faults])();
    await pass(random.pick([0, 1, 3, 50, 900, 4000]));
  }

  // Half of the schedules close in the middle of it all; the others must recover once the faults end.
  if (random.chance(0.5)) {
    up = down = () => [1];
    Object.assign(upstream, { confirm: () => 'yes', busTime: 0 });
    await pass(200_000);
    for (const client of clients) expect((await outcome(write(client))).result).toBe('confirmed');
  }
  const lostTunnels = endings.length;
  await outcome(gateway.close());
  await outcome(Promise.all(clients.map(({ connection }) => connection.close())));
  await pass(0);
  network.stop();
  return {
    writes,
    clients,
    upstream,
    lies,
    pairs,
    unacknowledged,
    answered,
    calm,
    lostTunnels,
    stats: gateway.stats,
    log: logger.lines,
  };
}

function broken({
  writes,
  clients,
  upstream,
  lies,
  pairs,
  unacknowledged,
  answered,
  calm,
  lostTunnels,
  stats,
  log,
}) {
  const onBus = new Set(upstream.bus.map(({ n }) => n));
  const taken = upstream.taken.map(({ n }) => n);
  const having = (result) => writes.filter((write) => write.result === result);
  const rules = {
    'every write settles': writes.every(({ result }) => result),
    'no confirmation leaves before its telegram is on the bus': lies.length === 0,
    'a confirmed write was on the bus': having('confirmed').every(({ n }) => onBus.has(n)),
    'what was acknowledged went upstream, or was refused aloud':
      !calm || having('acknowledged').every(({ n }) => taken.includes(n) || answered.has(n)),
    'without resend nothing is doubled': writes.every(
      ({ n, resend }) => resend || taken.indexOf(n) === taken.lastIndexOf(n),
    ),
    "a client's confirmed writes first arrive in order": clients.every((client) =>
      rising(
        [...new Set(taken)].filter((n) => writes[n].client === client && writes[n].result === 'confirmed'),
      ),
    ),
    'indications arrive once and in order': clients.every(({ heard }) => rising(heard)),
    'all clients hear the same':
      !calm || clients.every(({ heard }) => heard.join() === clients[0].heard.join()),
    'both of two equal answers arrive':
      !calm ||
      clients.every(({ heard, answers }) =>
        pairs.every(
          (n) =>
            !heard.includes(n) ||
            !heard.includes(n + 1) ||
            answers.filter((after) => after === n).length === 2,
        ),
      ),
    'the others hear what nobody acknowledged, and its sender is told': [...unacknowledged].every(
      (n) =>
        writes[n].result === 'NOT_CONFIRMED' &&
        clients.every((client) => client === writes[n].client || client.overheard.includes(n)),
    ),
    'no client hears a telegram from its own address': clients.every(({ echoes }) => echoes.length === 0),
    'the upstream costs no client its tunnel': !calm || lostTunnels === 0,
    'nothing stays behind, and nothing is taken for a loop': stats.queued === 0 && stats.looped === 0,
    'nothing threw': !log.some((line) => line.startsWith('error')),
    'no timer outlives close': vi.getTimerCount() === 0,
    'no socket outlives close': network.sockets.size === 0,
  };
  return Object.keys(rules).filter((rule) => !rules[rule]);
}

test(`${COUNT} random fault schedules keep every promise`, { timeout: 30_000 + COUNT * 300 }, async () => {
  const seen = new Set();
  for await (const run of played(COUNT, play, broken)) {
    for (const { result } of run.writes) seen.add(result);
    if (run.calm && run.clients[0].answers.length > 1) seen.add('equal answers');
    if (run.unacknowledged.size > 0 && run.clients.length > 1) seen.add('overheard');
  }
  // The schedules are harsh enough to reach every kind of answer.
  if (COUNT >= 60)
    expect([...seen]).toEqual(
      expect.arrayContaining(['NOT_CONFIRMED', 'acknowledged', 'confirmed', 'equal answers', 'overheard']),
    );
});
