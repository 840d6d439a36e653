// Random fault schedules against the real connection. SCHEDULES=100000 runs more; FIRST_SCHEDULE picks where.
import { afterEach, expect, test, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { recordingLogger } from '../support/logger';
import { seeded } from '../support/random';
import { GATEWAY, network, outcome, pass } from './fake-network';
import { indication, ScriptedGateway } from './scripted-gateway';

vi.mock('../../src/link/udp-transport', () => import('./fake-network'));
vi.mock('../../src/link/tcp-transport', () => import('./fake-network'));

const COUNT = Number(process.env.SCHEDULES ?? 400);
const FIRST = Number(process.env.FIRST_SCHEDULE ?? 0);
const LAST_WRITE = 0xffff;

function weather(random) {
  const [loss, doubling, lateness] = [0, 0, 0].map(() => random.pick([0, 0, 0.02, 0.1, 0.3]));
  const delay = () => (random.chance(lateness) ? random.int(2, 2500) : 1);
  return () => (random.chance(loss) ? [] : random.chance(doubling) ? [delay(), delay()] : [delay()]);
}

async function play(random) {
  network.reset();
  const gateway = new ScriptedGateway();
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

  const write = (n = writes.length) => {
    const entry = { n, resend: random.chance(0.8), calls: 0 };
    writes.push(entry);
    return connection.writeRaw('1/2/3', Buffer.of(n >> 8, n), 16, { resend: entry.resend }).then(
      (result) => Object.assign(entry, { result }),
      (error) => Object.assign(entry, { result: error.code, mayHaveArrived: error.details?.mayHaveArrived }),
    );
  };
  const burst = () => Array.from({ length: random.chance(0.01) ? 270 : random.int(1, 6) }, () => write());
  const changeWeather = () => Object.assign(network, { up: weather(random), down: weather(random) });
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
  }
  await outcome(connection.close());
  await pass(0);
  const { taken, bus } = gateway;
  network.stop();
  return { writes, heard, refused, taken, bus, stats: connection.stats, log: logger.lines };
}

const rising = (numbers) => numbers.every((n, index) => index === 0 || n > numbers[index - 1]);

function broken({ writes, heard, refused, taken, bus, stats, log }) {
  const onBus = new Set(bus.map(({ n }) => n));
  const timesTaken = new Map();
  const byTunnel = new Map();
  for (const { n, tunnel } of taken) {
    timesTaken.set(n, (timesTaken.get(n) ?? 0) + 1);
    byTunnel.set(tunnel, [...(byTunnel.get(tunnel) ?? []), n]);
  }
  const having = (...results) => writes.filter(({ result }) => results.includes(result));
  const delivered = new Set(having('confirmed', 'acknowledged').map(({ n }) => n));
  const rules = {
    'every write settles': writes.every(({ result }) => result),
    'a confirmed write was on the bus': having('confirmed').every(({ n }) => onBus.has(n)),
    'an acknowledged write reached the gateway': having('acknowledged').every(({ n }) => timesTaken.has(n)),
    'a write said to be unconfirmed was refused': having('NOT_CONFIRMED').every(({ n }) => refused.has(n)),
    'a write said to be unsent was not sent': having('EXPIRED', 'CLOSED').every(
      ({ n, mayHaveArrived }) => mayHaveArrived || !timesTaken.has(n),
    ),
    'within a tunnel nothing is doubled or out of order': [...byTunnel.values()].every(rising),
    'across tunnels, delivered writes first arrive in order': rising(
      [...timesTaken.keys()].filter((n) => delivered.has(n)),
    ),
    'without resend nothing is doubled at all': writes.every(
      ({ n, resend }) => resend || !(timesTaken.get(n) > 1),
    ),
    'indications arrive once': new Set(heard).size === heard.length,
    'the counters add up':
      stats.sent === delivered.size && stats.sent + stats.failed === writes.length && !stats.queued,
    'nothing threw': !log.some((line) => line.startsWith('error')),
    'no timer outlives close': vi.getTimerCount() === 0,
    'no socket outlives close': network.sockets.size === 0,
  };
  return Object.keys(rules).filter((rule) => !rules[rule]);
}

const realRandom = Math.random;
afterEach(() => {
  vi.useRealTimers();
  Math.random = realRandom;
});

test(`${COUNT} random fault schedules keep every promise`, { timeout: 30_000 + COUNT * 100 }, async () => {
  vi.useFakeTimers();
  const seen = new Set();
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    Math.random = seeded(`jitter ${seed}`).next;
    const run = await play(seeded(seed)).catch((cause) => {
      throw new Error(`schedule ${seed}: ${cause.message}`, { cause });
    });
    const rules = broken(run);
    if (rules.length > 0) expect(rules, `schedule ${seed}`).toEqual([]);
    for (const { result } of run.writes) seen.add(result);
  }
  // The schedules are harsh enough to reach every outcome.
  const outcomes = ['CLOSED', 'DELIVERY_UNKNOWN', 'EXPIRED', 'NOT_CONFIRMED', 'acknowledged', 'confirmed'];
  if (COUNT >= 400) expect(seen).toEqual(new Set(outcomes));
});
