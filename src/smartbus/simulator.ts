import type { RemoteInfo, Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { messageOf } from '../common/errors';
import { createLogger } from '../common/log';
import { LOOPBACK } from '../common/loopback';
import { whole } from '../common/options';
import { show } from '../common/text';
import { closeUdp, openUdp } from '../common/udp';
import { EVERYONE, formatAddress, parseAddress } from './address';
import { Bus } from './bus';
import { check, SmartBusError } from './errors';
import { faultOf, type Frame, hostBytes, readFrame, writeFrame } from './frame';
import { payloadOf } from './payload';
import { Dimmer, Sensor, type SimulatedDimmer, type SimulatedSensor } from './simulated-devices';

export interface SimulateOptions {
  /** An IPv4 address of this machine: 127.0.0.1 unless given. */
  host?: string;
  /** A free one unless given. */
  port?: number;
  /**
   * Sends every frame to this IPv4 address, at the gateway's port; a real gateway uses its network's
   * broadcast address. Without it, frames go to the programs that have sent one, and to a program of this
   * machine that shares a fixed `port`.
   */
  sendTo?: string;
  /** The dimmer's address: 1.4 unless given. */
  dimmer?: string;
  /** The sensor's address: 1.20 unless given. */
  sensor?: string;
}

export interface ReceivedFrame {
  sender: string;
  target: string;
  code: number;
  payload: Buffer;
}

/** An IP gateway with a dimmer and a sensor behind it, for tests. */
export interface SimulatedGateway {
  readonly host: string;
  readonly port: number;
  readonly dimmer: SimulatedDimmer;
  readonly sensor: SimulatedSensor;
  /** The last 1000 frames that got through, oldest first. */
  readonly received: readonly ReceivedFrame[];
  /** A new bus that is listening, and hears this gateway from now on. It closes with the gateway. */
  connect(): Promise<Bus>;
  /** Loses the next `count` frames on their way to the devices. */
  dropIncoming(count: number): void;
  /** Loses the next `count` frames that the devices send. */
  dropOutgoing(count: number): void;
  /** Stops the gateway, and closes the buses that `connect` made. */
  close(): Promise<void>;
}

const MAX_RECEIVED = 1000;
const MAX_CLIENTS = 64;
const COUNTS = whole(0, Number.MAX_SAFE_INTEGER);

const log = createLogger('warn');

class Gateway implements SimulatedGateway {
  readonly host: string;
  readonly port: number;
  readonly dimmer: Dimmer;
  readonly sensor: Sensor;
  readonly received: ReceivedFrame[] = [];
  readonly #socket: Socket;
  readonly #sendTo: string | undefined;
  readonly #clients = new Map<string, { address: string; port: number }>();
  readonly #buses = new Set<Bus>();
  readonly #drop = { incoming: 0, outgoing: 0 };
  #closed = false;

  constructor(socket: Socket, { port, sendTo }: SimulateOptions, dimmer: number, sensor: number) {
    ({ address: this.host, port: this.port } = socket.address());
    this.dimmer = new Dimmer(dimmer, (frame) => this.#send(frame));
    this.sensor = new Sensor(sensor, (frame) => this.#send(frame));
    this.#socket = socket.on('message', (datagram, from) => this.#receive(datagram, from));
    this.#sendTo = sendTo;
    if (sendTo) socket.setBroadcast(true);
    else if (port) this.#remember(this.host, port);
  }

  async connect(): Promise<Bus> {
    this.#checkOpen();
    const bus = new Bus({ gateway: this.host, port: this.port, localPort: this.#sendTo ? this.port : 0 });
    this.#buses.add(bus);
    bus.once('close', () => this.#buses.delete(bus));
    await Promise.race([once(bus, 'listening'), once(bus, 'close')]);
    this.#checkOpen();
    this.#remember(LOOPBACK, bus.socket.address().port);
    return bus;
  }

  dropIncoming(count: number): void {
    this.#drop.incoming = check.argument('count', count, COUNTS);
  }

  dropOutgoing(count: number): void {
    this.#drop.outgoing = check.argument('count', count, COUNTS);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#buses].map((bus) => new Promise<void>((done) => bus.close(done))));
    await closeUdp(this.#socket);
  }

  #checkOpen(): void {
    if (this.#closed) throw new SmartBusError('CLOSED', 'the simulated gateway is closed');
  }

  #drops(direction: 'incoming' | 'outgoing'): boolean {
    return this.#drop[direction] > 0 && this.#drop[direction]-- > 0;
  }

  #remember(address: string, port: number): void {
    // By port alone for this machine, which has many addresses: a program must not get each frame twice.
    const key = address.startsWith('127.') || address === this.host ? `${port}` : `${address}:${port}`;
    // A program that shares the gateway's port gets only what is sent to another address of this machine.
    if (address === this.host && port === this.port) address = address === LOOPBACK ? '127.0.0.2' : LOOPBACK;
    this.#clients.delete(key);
    this.#clients.set(key, { address, port });
    if (this.#clients.size > MAX_CLIENTS) this.#clients.delete(this.#clients.keys().next().value!);
  }

  #receive(datagram: Buffer, from: RemoteInfo): void {
    if (this.#closed || from.port === 0 || faultOf(datagram)) return;
    this.#remember(from.address, from.port);
    if (this.#drops('incoming')) return;
    const frame = readFrame(datagram);
    const { sender, target, code, payload } = frame;
    this.received.push({ sender: formatAddress(sender), target: formatAddress(target), code, payload });
    if (this.received.length > MAX_RECEIVED) this.received.shift();
    try {
      payloadOf({ command: code, payload });
    } catch {
      // A device ignores a command that lacks a field.
      return;
    }
    for (const module of [this.dimmer, this.sensor]) {
      if (target === module.wire || target === EVERYONE) module.receive(frame);
    }
  }

  #send(frame: Frame): void {
    this.#checkOpen();
    if (this.#drops('outgoing')) return;
    const datagram = writeFrame(hostBytes(this.host), frame);
    const clients = this.#sendTo ? [{ address: this.#sendTo, port: this.port }] : this.#clients.values();
    for (const { address, port } of clients) {
      this.#socket.send(datagram, port, address, (error) => {
        if (error) log.warn('the simulated gateway cannot send: %s', error.message);
      });
    }
  }
}

function checkHost(name: string, value: unknown): void {
  if (typeof value === 'string' && isIPv4(value) && value !== '0.0.0.0') return;
  throw new SmartBusError('INVALID_OPTION', `${name} must be one IPv4 address, not ${show(value)}`);
}

/** Starts a simulated gateway. */
export async function simulate(options: SimulateOptions = {}): Promise<SimulatedGateway> {
  check.keys(options, ['host', 'port', 'sendTo', 'dimmer', 'sensor']);
  const { host = LOOPBACK, port = 0, sendTo, dimmer = '1.4', sensor = '1.20' } = options;
  checkHost('host', host);
  check.argument('port', port, whole(0, 0xffff), 'INVALID_OPTION');
  if (sendTo !== undefined) {
    checkHost('sendTo', sendTo);
    if (port === 0 || sendTo === host) {
      throw new SmartBusError('INVALID_OPTION', 'sendTo needs a fixed port, and another address than host');
    }
  }
  const addresses = [parseAddress(dimmer), parseAddress(sensor)] as const;
  if (new Set([...addresses, EVERYONE]).size < 3) {
    throw new SmartBusError('INVALID_ADDRESS', 'the dimmer and the sensor each need an address of their own');
  }
  // A bus listens on the gateway's port too, so a fixed port has to be shared.
  const socket = await openUdp({ address: host, port, reuseAddr: port !== 0 }).catch((cause: unknown) => {
    throw new SmartBusError('NETWORK_ERROR', `cannot listen on ${host}:${port}: ${messageOf(cause)}`, {
      cause,
    });
  });
  return new Gateway(socket, { port, sendTo }, ...addresses);
}
