// The one table of what becomes of a command. Every front end runs it through its own entry.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Connection } from '../../src/connection';
import { AddressBook } from '../../src/ets';
import { formatGroupAddress } from '../../src/frames/address';
import {
  ACK,
  CONNECT,
  CONNECTED,
  DISCONNECT,
  DISCONNECTED,
  frame,
  REQUEST,
  STATE,
  STATE_ANSWER,
  typeOf,
} from '../link/scripted-gateway';
import { opened } from './simulated';

const device = (id, kind, options, more = {}) => ({
  id,
  name: `The ${id}`,
  kind,
  options: { ...options, autoread: false },
  ...more,
});

export const PLAN = {
  devices: [
    device('lamp', 'Dimmer', { ga: '1/0/1', brightness: '1/0/2', dim: '1/0/3' }),
    device('blind', 'Cover', { ga: '2/0/1', step: '2/0/2', lock: '2/0/3' }),
    device('awning', 'Cover', {
      ga: '2/1/1',
      stop: '2/1/2',
      position: { status_ga: '2/1/3' },
      travelTime: 20_000,
    }),
    device('guess', 'BinarySwitch', { ga: '3/0/1' }, { sure: false, why: 'only its name' }),
  ],
};

export const BOOK = new AddressBook([
  { address: '4/0/1', name: 'Level', dpt: '5.001' },
  { address: '4/0/2', name: 'Step', dpt: '1.007' },
]);

/** `age` is how many milliseconds ago it was given. `text` is a value as a person types it. */
export type Command = { age?: number } & (
  { device: string; changes: object } | { address: string; dpt: string; text: string }
);

/** Starts a front end, and gives how to send a command through it. That resolves with the result or the error's code. */
export type StartFrontEnd = (given: {
  connection: Connection;
  /** As `host:port`, for a front end that makes its own connection. */
  gateway: string;
  plan: typeof PLAN;
  readOnly: boolean;
}) => Promise<(command: Command) => Promise<string>>;

/** A gateway on loopback. `take` says what it does with each write that it has put on the bus. */
async function startGateway() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const { port } = socket.address();
  let [peer, channel, sent, last] = [0, 0, 0, -1];
  const send = (type, ...body) => socket.send(frame(type, ...body), peer, '127.0.0.1');
  const gateway = {
    port,
    bus: [] as string[],
    powered: true,
    full: false,
    take: (_address: string): 'confirm' | 'refuse' | 'hang up' | Promise<'confirm'> => 'confirm',
    hangUp: () => send(DISCONNECT, channel++, 0, [8, 1, 0, 0, 0, 0, 0, 0]),
    close: () => void socket.close(),
  };
  async function request(counter: number, cemi: Buffer) {
    if (counter === last) return send(ACK, 4, channel, counter, 0);
    last = counter;
    const address = formatGroupAddress(cemi.readUInt16BE(6));
    if (gateway.powered && !address.startsWith('9/')) gateway.bus.push(address);
    const answer = gateway.take(address);
    if (answer === 'hang up') return gateway.hangUp();
    send(ACK, 4, channel, counter, 0);
    const refused = Number((await answer) === 'refuse' || !gateway.powered);
    send(REQUEST, 4, channel, sent++ & 0xff, 0, 0x2e, 0, (cemi[2] & 0xfe) | refused, cemi.subarray(3));
  }
  socket.on('message', (datagram, from) => {
    const type = typeOf(datagram);
    peer = from.port;
    if (type === CONNECT && gateway.full) send(CONNECTED, 0, 0x24);
    else if (type === CONNECT) {
      [sent, last] = [0, -1];
      send(CONNECTED, ++channel, 0, [8, 1, 127, 0, 0, 1, port >> 8, port & 0xff], [4, 4, 0x11, 0xfa]);
    } else if (type === STATE) send(STATE_ANSWER, datagram[6], gateway.powered ? 0 : 0x27);
    else if (type === DISCONNECT) send(DISCONNECTED, datagram[6], 0);
    else if (type === REQUEST && datagram[7] === channel) void request(datagram[8], datagram.subarray(10));
  });
  return gateway;
}

interface Scene {
  gateway: Awaited<ReturnType<typeof startGateway>>;
  connection: Connection;
  send(command: Command): Promise<string>;
  /** Sets the process's clock forward. */
  pass(milliseconds: number): void;
}

interface Situation {
  command: Command;
  /** What comes before the command. */
  arrange?(scene: Scene): unknown;
  readOnly?: true;
  spec?: object;
  /** The addresses that are written from the command on. */
  bus: string[];
  outcome: string;
}

const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 20_000, interval: 2 });

/** Other telegrams wait ahead of the command, and take two seconds each. */
const queueOf =
  (seconds: number) =>
  ({ gateway, connection, pass }: Scene) => {
    const count = seconds / 2;
    const joined = until(() => connection.stats.queued > count);
    gateway.take = (address) => joined.then(() => (address.startsWith('9/') && pass(2000), 'confirm'));
    for (let index = 0; index < count; index++) connection.write(`9/0/${index}`, true, '1.001');
  };

/** The gateway puts the next write on the bus, and hangs up without a word. It is back after so many milliseconds. */
const lostFor =
  (milliseconds: number) =>
  ({ gateway, pass }: Scene) => {
    gateway.take = () => {
      gateway.take = () => 'confirm';
      pass(milliseconds);
      return 'hang up';
    };
  };

const refusing =
  (refused: string) =>
  ({ gateway }: Scene) => {
    gateway.take = (address) => (address === refused ? 'refuse' : 'confirm');
  };

const placeAwning = ({ connection }: Scene) => connection.write('2/1/3', 20, '5.001');

const ON = { device: 'lamp', changes: { on: true } };
const STEP = { device: 'blind', changes: { step: 'down' } };
const LEVEL = { address: '4/0/1', dpt: '5.001', text: '40' };
const RAW_STEP = { address: '4/0/2', dpt: '1.007', text: '1' };
const STALLED = {
  spec: { minimumDelay: 60_000 },
  arrange: ({ connection }: Scene) => connection.write('9/0/0', true, '1.001'),
};

// prettier-ignore
export const SITUATIONS = {
  'a command on a healthy bus': { command: ON, bus: ['1/0/1'], outcome: 'confirmed' },
  'a write on a healthy bus': { command: LEVEL, bus: ['4/0/1'], outcome: 'confirmed' },
  'a cover that is there already':
    { arrange: placeAwning, command: { device: 'awning', changes: { position: 20 } }, bus: [], outcome: 'unchanged' },

  'a read-only building': { readOnly: true, command: ON, bus: [], outcome: 'READ_ONLY' },
  'a write to a read-only building': { readOnly: true, command: LEVEL, bus: [], outcome: 'READ_ONLY' },
  'an unknown device': { command: { ...ON, device: 'nobody' }, bus: [], outcome: 'UNKNOWN_DEVICE' },
  'a doubtful device': { command: { ...ON, device: 'guess' }, bus: [], outcome: 'DOUBTFUL_DEVICE' },
  'a value out of range':
    { command: { device: 'lamp', changes: { on: true, brightness: 101 } }, bus: [], outcome: 'VALUE_OUT_OF_RANGE' },
  'a locked cover': {
    arrange: ({ send }) => send({ device: 'blind', changes: { locked: true } }),
    command: STEP, bus: [], outcome: 'LOCKED',
  },
  'a gateway that is away': {
    arrange: ({ gateway, connection }) => {
      Object.assign(gateway, { full: true }).hangUp();
      return until(() => connection.state !== 'idle');
    },
    command: ON, bus: [], outcome: 'BUS_DOWN',
  },
  'a bus without power': {
    arrange: ({ gateway, connection }) => {
      gateway.powered = false;
      return connection.write('9/0/0', true, '1.001').catch(() => until(() => connection.busConnected === false));
    },
    command: ON, bus: [], outcome: 'BUS_DOWN',
  },

  'a command that comes late': { command: { ...ON, age: 5001 }, bus: [], outcome: 'EXPIRED' },
  'a command behind 12 s of telegrams': { arrange: queueOf(12), command: ON, bus: ['1/0/1'], outcome: 'confirmed' },
  'a write behind 12 s of telegrams': { arrange: queueOf(12), command: LEVEL, bus: ['4/0/1'], outcome: 'confirmed' },
  'a command behind 32 s of telegrams': { arrange: queueOf(32), command: ON, bus: [], outcome: 'EXPIRED' },
  'a step behind 6 s of telegrams': { arrange: queueOf(6), command: STEP, bus: [], outcome: 'EXPIRED' },
  'a written step behind 6 s of telegrams': { arrange: queueOf(6), command: RAW_STEP, bus: [], outcome: 'EXPIRED' },
  'a toggle behind 6 s of telegrams': {
    arrange: (scene) => scene.send(ON).then(() => queueOf(6)(scene)),
    command: { device: 'lamp', changes: { toggle: true } }, bus: [], outcome: 'EXPIRED',
  },
  'a command on a stalled link': { ...STALLED, command: { ...ON, age: 4900 }, bus: [], outcome: 'EXPIRED' },

  'a telegram that the bus refuses': { arrange: refusing('1/0/1'), command: ON, bus: ['1/0/1'], outcome: 'NOT_CONFIRMED' },
  'a command of which the bus takes half': {
    arrange: refusing('1/0/2'),
    command: { device: 'lamp', changes: { on: true, brightness: 40 } }, bus: ['1/0/1', '1/0/2'], outcome: 'PARTLY_SENT',
  },
  'a cover whose stop is refused': {
    arrange: (scene) => placeAwning(scene).then(() => refusing('2/1/2')(scene)),
    command: { device: 'awning', changes: { position: 21 } }, bus: ['2/1/1', '2/1/2'], outcome: 'NOT_STOPPED',
  },
  'a step under which the link ends': { arrange: lostFor(0), command: STEP, bus: ['2/0/2'], outcome: 'DELIVERY_UNKNOWN' },
  'a written step under which the link ends':
    { arrange: lostFor(0), command: RAW_STEP, bus: ['4/0/2'], outcome: 'DELIVERY_UNKNOWN' },
  'a command under which the link ends for 6 s':
    { arrange: lostFor(6000), command: ON, bus: ['1/0/1'], outcome: 'DELIVERY_UNKNOWN' },
} satisfies Record<string, Situation>;

interface FrontEndTraits {
  /** Its own for some outcomes. */
  words?: Record<string, string>;
  /** The situations that it cannot be in. */
  skip?: (keyof typeof SITUATIONS)[];
  /** Gives the connection and its log, for a front end that makes its own. */
  open?(options: any, readOnly: boolean): ReturnType<typeof opened>;
}

export function testOutcomes(
  start: StartFrontEnd,
  { words = {}, skip = [], open = opened }: FrontEndTraits = {},
) {
  const rows = Object.entries<Situation>(SITUATIONS).filter(([name]) => !skip.includes(name as never));
  test.each(rows)('%s', async (_name, { command, arrange, readOnly = false, spec, bus, outcome }) => {
    const gateway = await startGateway();
    onTestFinished(gateway.close);
    const { connection, log } = await open(
      {
        ipAddr: '127.0.0.1',
        ipPort: gateway.port,
        addressBook: BOOK,
        drainTimeout: 0,
        ...spec,
      },
      readOnly,
    );
    const send = await start({ connection, gateway: `127.0.0.1:${gateway.port}`, plan: PLAN, readOnly });
    let passed = 0;
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + passed);
    onTestFinished(() => clock.mockRestore());

    await arrange?.({ gateway, connection, send, pass: (milliseconds) => (passed += milliseconds) });
    gateway.bus.length = log.length = 0;
    expect(await send(command)).toBe(words[outcome] ?? outcome);
    // Nothing is left that could be sent later.
    expect([gateway.bus, connection.stats.queued]).toEqual([bus, 0]);
    const target = 'device' in command ? command.device : command.address;
    const failures = log.filter((line) => /^warn: .* failed: /.test(line));
    expect(failures).toEqual(/^[A-Z]/.test(outcome) ? [expect.stringContaining(target)] : []);
  });
}
