// Random fault schedules against the real connection. SCHEDULES=100000 runs more; FIRST_SCHEDULE picks where.
import { expect, test, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { recordingLogger } from '../support/logger';
import { GATEWAY, network, outcome, pass, useFakeNetwork } from './fake-network';
import { played, rising, weather } from './schedules';
import { indication, REQUEST, ScriptedGateway } from './scripted-gateway';

useFakeNetwork();

const COUNT = Number(process.env.SCHEDULES ?? 400);
const LAST_WRITE = 0xffff;

/** How this schedule's gateway differs from the book. */
function oddities(random) {
  const tellers = random.pick([
    {},
    { version: 1 },
    { version: 2 },
    { version: 2, heartbeatTellsBus: false },
    { version: 2, heartbeatTellsBus: false, features: { taken: true, reported: false } },
    { version: 2, features: { taken: false } },
  ]);
  return {
    ...tellers,
    early: random.chance(0.2),
    connectDelay: random.pick([0, 0, 0, 0, 1500, 6000, 9900]),
    from: random.chance(0.2) ? { ...GATEWAY, address: '10.0.0.7' } : GATEWAY,
    answersHeartbeat: random.pick([() => true, () => true, (zero) => zero, (zero) => !zero]),
    distort: random.pick([
      (cemi) => cemi,
      (cemi) => Buffer.concat([cemi, Buffer.of(0xff)]),
      (cemi) => Buffer.concat([cemi.subarray(0, 8), Buffer.of(0), cemi.subarray(9)]),
    ]),
  };
}

async function play(random) {
  network.reset();
  const gateway = Object.assign(new ScriptedGateway(), oddities(random));
  const calm = random.chance(0.25);
  const withOptions = random.chance(0.5);
  const logger = recordingLogger();
  const protocol = random.pick(['udp', 'udp', 'udp', 'tcp']);
  const connection = new Connection({
    ipAddr: GATEWAY.address,
    protocol,
    logger,
    minimumDelay: random.pick([0, 0, 15]),
  });
  const writes = [];
  const heard = [];
  const refused = new Set();
  let told = 0;
  connection.on('GroupValue_Write', (_src, _dest, data) => heard.push(data.readUInt16BE()));

  let everUnpowered = false;
  let downSince = Infinity;
  connection.on('busConnected', (up) => (downSince = up ? Infinity : performance.now()));

  const write = (n = writes.length) => {
    const chance = (odds) => withOptions && n !== LAST_WRITE && random.chance(odds);
    const options = {
      resend: random.chance(0.8),
      urgent: chance(0.15),
      latest: chance(0.3),
      deadline: chance(0.15) ? random.pick([1, 50, 1500, 8000]) : undefined,
    };
    const address = random.pick(['1/2/3', '1/2/4']);
    // `position` puts the call in order with the datagrams of the same millisecond.
    const entry = { n, address, ...options, calledAt: performance.now(), position: network.sent.length };
    writes.push(entry);
    const settle = (result, details?) => {
      const busKnownDown = connection.busConnected === false && downSince < performance.now();
      return Object.assign(entry, { result, ...details, settledAt: performance.now(), busKnownDown });
    };
    return connection
      .writeRaw(address, Buffer.of(n >> 8, n), 16, options)
      .then(settle, (error) => settle(error.code, error.details));
  };
  const burst = () => Array.from({ length: random.chance(0.01) ? 270 : random.int(1, 6) }, () => write());
  const changeWeather = () => calm || Object.assign(network, { up: weather(random), down: weather(random) });
  const actions = [
    burst,
    burst,
    burst,
    burst,
    changeWeather,
    () => Array.from({ length: random.int(1, 4) }, () => gateway.tell(indication(told++))),
    () => gateway.hangUp(),
    () => gateway.reboot(),
    () => gateway.tunnel?.stream && network.breakStream(gateway.tunnel.port),
    () => {
      gateway.reboot();
      gateway.alive = false;
      network.after(random.pick([500, 8000, 45_000]), () => (gateway.alive = true));
    },
    () => {
      gateway.refuse = () => 0x24;
      network.after(random.int(1, 20_000), () => (gateway.refuse = () => 0));
    },
    () => {
      everUnpowered = true;
      gateway.power(false);
      network.after(random.pick([30, 2000, 10_000, 40_000]), () => gateway.power(true));
    },
    // A stall, as the wall clock shows it.
    () => vi.setSystemTime(Date.now() + 5000),
    () => (gateway.busTime = random.pick([0, 20, 200, 3500])),
    () => {
      const answers = random.pick([['yes'], ['never'], ['yes', 'yes', 'no', 'never']]);
      gateway.confirm = (cemi) => {
        const answer = random.pick(answers);
        if (answer === 'no') refused.add(cemi.readUInt16BE(cemi.length - 2));
        return answer;
      };
    },
  ];

  changeWeather();
  for (let step = random.int(3, 20); step > 0; step--) {
    random.pick(actions)();
    await pass(random.pick([0, 1, 3, 50, 900, 4000]));
  }

  // Half of the schedules close in the middle of it all; the others must recover once the faults end.
  if (random.chance(0.5)) {
    Object.assign(network, { up: () => [1], down: () => [1] });
    Object.assign(gateway, { confirm: () => 'yes', busTime: 0 });
    await pass(150_000);
    expect((await outcome(write(LAST_WRITE))).result).toBe('confirmed');
    expect(connection.busConnected).toBe(true);
    // A gateway with features that were given up on can only tell by its heartbeat.
    if (random.chance(0.3) && (gateway.heartbeatTellsBus || (calm && gateway.tunnel.wantsInfo))) {
      gateway.power(false);
      await pass(75_000);
      expect(connection.busConnected).toBe(false);
    }
  }
  await outcome(connection.close());
  await pass(calm ? 20_000 : 0);
  const { taken, bus } = gateway;
  const reserved = calm && protocol === 'udp' ? gateway.tunnels.size : 0;
  const departures = network.sent.flatMap(({ bytes, at }, position) =>
    bytes.readUInt16BE(2) === REQUEST ? [{ n: bytes.readUInt16BE(bytes.length - 2), at, position }] : [],
  );
  network.stop();
  const { stats } = connection;
  return {
    writes,
    heard,
    refused,
    taken,
    bus,
    departures,
    reserved,
    everUnpowered,
    stats,
    log: logger.lines,
  };
}

function broken({ writes, heard, refused, taken, bus, departures, reserved, everUnpowered, stats, log }) {
  const onBus = new Set(bus.map(({ n }) => n));
  const confirmedEarly = new Set(taken.filter(({ early }) => early).map(({ n }) => n));
  const left = new Map(departures.toReversed().map((departure) => [departure.n, departure]));
  const timesTaken = new Map();
  const byTunnel = new Map();
  for (const { n, tunnel } of taken) {
    timesTaken.set(n, (timesTaken.get(n) ?? 0) + 1);
    byTunnel.set(tunnel, [...(byTunnel.get(tunnel) ?? []), left.get(n).position]);
  }
  const having = (...results) => writes.filter(({ result }) => results.includes(result));
  const delivered = having('confirmed', 'acknowledged');
  const sameSlot = (write) =>
    writes.filter(({ latest, address }) => write.latest && latest && address === write.address);
  /** Whether this is so of the write, or of one that replaced it. */
  const carried = (holds) => (write) =>
    holds(write.n) ||
    sameSlot(write).some(
      ({ n, result, settledAt }) =>
        n > write.n && result === write.result && settledAt === write.settledAt && holds(n),
    );
  const gone = writes.filter(({ n }) => left.has(n));
  const positionOf = ({ n }) => left.get(n).position;
  // A write that replaces an urgent one becomes urgent.
  const ordinary = gone.filter(
    (write) => !write.urgent && !sameSlot(write).some(({ n, urgent }) => urgent && n < write.n),
  );
  // But not where it would then overtake a write that came between the two.
  const keptApart = (older, newer) =>
    !ordinary.includes(older) && writes.some(({ n, urgent }) => !urgent && older.n < n && n < newer.n);
  const urgent = gone.filter((write) => write.urgent);
  const deliveredNumbers = new Set(delivered.filter(({ latest }) => !latest).map(({ n }) => n));
  const rules = {
    'every write settles': writes.every(({ result }) => result),
    'a confirmed write was on the bus, unless the gateway confirms early': having('confirmed').every(
      carried((n) => onBus.has(n) || confirmedEarly.has(n)),
    ),
    'an acknowledged write reached the gateway': having('acknowledged').every(
      carried((n) => timesTaken.has(n)),
    ),
    'no write succeeds while the bus is known to be down': delivered.every(
      ({ busKnownDown }) => !busKnownDown,
    ),
    'a write said to be unconfirmed was refused, or the bus lost power':
      everUnpowered || having('NOT_CONFIRMED').every(carried((n) => refused.has(n))),
    'the bus is said to be down only if it lost power':
      everUnpowered || writes.every(({ busConnected }) => busConnected !== false),
    'ordinary writes leave in order, and urgent ones too':
      rising(ordinary.map(positionOf)) && rising(urgent.map(positionOf)),
    'no ordinary write leaves while an urgent one waits': urgent.every((first) =>
      ordinary.every((other) => positionOf(other) < first.position || positionOf(other) > positionOf(first)),
    ),
    'no write leaves after its deadline': gone.every(
      ({ n, calledAt, deadline = Infinity }) => left.get(n).at <= calledAt + deadline + 1,
    ),
    'a replaced write does not leave': gone.every((write) =>
      sameSlot(write).every(
        (newer) => newer.n <= write.n || newer.position > positionOf(write) || keptApart(write, newer),
      ),
    ),
    'without loss no tunnel stays reserved': reserved === 0,
    'a write said to be unsent was not sent': having('EXPIRED', 'CLOSED').every(
      ({ n, mayHaveArrived }) => mayHaveArrived || !timesTaken.has(n),
    ),
    'within a tunnel nothing is doubled or out of order': [...byTunnel.values()].every(rising),
    'across tunnels, delivered writes first arrive in order': rising(
      [...timesTaken.keys()].filter((n) => deliveredNumbers.has(n)).map((n) => left.get(n).position),
    ),
    'without resend nothing is doubled at all': writes.every(
      ({ n, resend }) => resend || !(timesTaken.get(n) > 1),
    ),
    'indications arrive once': new Set(heard).size === heard.length,
    'the counters add up':
      !stats.queued &&
      (writes.some(({ latest }) => latest)
        ? stats.sent >= deliveredNumbers.size && stats.sent <= delivered.length
        : stats.sent === delivered.length && stats.sent + stats.failed === writes.length),
    'nothing threw': !log.some((line) => line.startsWith('error')),
    'no timer outlives close': vi.getTimerCount() === 0,
    'no socket outlives close': network.sockets.size === 0,
  };
  return Object.keys(rules).filter((rule) => !rules[rule]);
}

test(`${COUNT} random fault schedules keep every promise`, { timeout: 30_000 + COUNT * 100 }, async () => {
  const seen = new Set();
  for await (const run of played(COUNT, play, broken)) {
    for (const { result } of run.writes) seen.add(result);
  }
  // The schedules are harsh enough to reach every outcome.
  const outcomes = ['CLOSED', 'DELIVERY_UNKNOWN', 'EXPIRED', 'NOT_CONFIRMED', 'acknowledged', 'confirmed'];
  if (COUNT >= 400) expect(seen).toEqual(new Set(outcomes));
});
