import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, vi } from 'vitest';
import {
  startSimulator,
  type Simulator,
  type SimulatorOptions,
  type SimulatorTelegram,
} from '../../src/simulator';
import { bytes } from '../support/bytes';

// A client made of literal bytes, so that these tests do not rest on our own frame code.

type Listening = Pick<Simulator, 'host' | 'port'>;

export const byte = (value: number) => (value & 0xff).toString(16).padStart(2, '0');
export const word = (value: number) => `${byte(value >> 8)} ${byte(value)}`;
const spaced = (data: Buffer) => [...data].map(byte).join(' ');
export const frame = (service: string, body: string) =>
  `06 10 ${service} ${word(6 + bytes(body).length)} ${body}`;

export const ZERO = '08 01 00 00 00 00 00 00';
export const ZERO_TCP = '08 02 00 00 00 00 00 00';
export const loopback = (port: number) => `08 01 7f 00 00 01 ${word(port)}`;

/** L_Data.req from 0.0.0 that writes one byte to 7/0/1, which the house does not use. */
export const writeOf = (value: number) => `11 00 bc e0 00 00 38 01 02 00 80 ${byte(value)}`;

/** Timeouts and intervals stand still; sockets go on working. */
export function fakeClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  return async (milliseconds: number) => {
    vi.advanceTimersByTime(milliseconds);
    await new Promise(setImmediate);
  };
}

const realTimeout = setTimeout;

export async function until(condition: () => unknown) {
  while (!condition()) await new Promise((again) => realTimeout(again, 2));
}

export async function simulate(options?: SimulatorOptions) {
  const simulator = await startSimulator(options);
  onTestFinished(() => simulator.close());
  const bus: SimulatorTelegram[] = [];
  const endings: string[] = [];
  simulator.on('telegram', (telegram) => bus.push(telegram));
  simulator.on('tunnelClosed', (_tunnel, reason) => endings.push(reason));
  return { simulator, bus, endings };
}

function conversation(write: (data: Buffer) => void, endpoint: string) {
  const inbox: string[] = [];
  let wake = () => {};
  const client = {
    inbox,
    channel: '00',
    receive(data: Buffer) {
      inbox.push(spaced(data));
      wake();
    },
    send: (text: string) => write(bytes(text)),
    async next() {
      while (inbox.length === 0) await new Promise<void>((resolve) => (wake = resolve));
      return inbox.shift()!;
    },
    ask(text: string) {
      client.send(text);
      return client.next();
    },
    async connect(cri = '04 04 02 00', endpoints = `${endpoint} ${endpoint}`) {
      const response = await client.ask(frame('02 05', `${endpoints} ${cri}`));
      client.channel = response.split(' ')[6];
      return response;
    },
    request: (sequence: number, cemi: string) =>
      frame('04 20', `04 ${client.channel} ${byte(sequence)} 00 ${cemi}`),
    ack: (sequence: number, status = '00') =>
      frame('04 21', `04 ${client.channel} ${byte(sequence)} ${status}`),
    heartbeat: () => client.ask(frame('02 07', `${client.channel} 00 ${endpoint}`)),
    /** Proves that nothing more was sent: the answer to a fresh question is the next frame. */
    async expectSilence() {
      expect(await client.ask(frame('02 03', endpoint))).toMatch(/^06 10 02 04/);
    },
  };
  return client;
}

export async function udpClient({ host, port }: Listening, address = '127.0.0.1') {
  const socket = createSocket('udp4').bind(0, address);
  await once(socket, 'listening');
  onTestFinished(() => void socket.close());
  const client = conversation((data) => socket.send(data, port, host), ZERO);
  socket.on('message', client.receive);
  return Object.assign(client, { port: socket.address().port });
}

export async function udpTunnel(simulator: Listening) {
  const client = await udpClient(simulator);
  await client.connect();
  return client;
}

export async function tcpClient({ host, port }: Listening) {
  const socket = connect({ host, port, noDelay: true }).on('error', () => {});
  const closed = new Promise((resolve) => socket.once('close', resolve));
  onTestFinished(() => void socket.destroy());
  const client = conversation((data) => socket.write(data), ZERO_TCP);
  let rest = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 6 && rest.length >= rest.readUInt16BE(4)) {
      client.receive(rest.subarray(0, rest.readUInt16BE(4)));
      rest = rest.subarray(rest.readUInt16BE(4));
    }
  });
  return Object.assign(client, { socket, closed });
}
