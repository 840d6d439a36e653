// An in-memory network on the fake clock, under the real Connection.
import { vi } from 'vitest';
import { KnxError } from '../../src/common/errors';
import * as tcp from '../../src/link/tcp-transport';
import * as udp from '../../src/link/udp-transport';
import { standIn } from '../support/stand-in';

export const CLIENT = '10.0.0.2';
export const GATEWAY = { address: '10.0.0.1', port: 3671 };

export const network = {
  /** Open client sockets, by port. */
  sockets: new Map(),
  lingering: new Map(),
  /** What clients sent, lost or not. */
  sent: [],
  server: undefined,
  /** The delays after which copies of a datagram arrive; none means that it is lost. */
  up: (_bytes, _to) => [1],
  down: (_bytes) => [1],
  sendError: undefined,
  /** Datagrams under way. */
  timers: new Set(),
  nextPort: 40_000,

  reset() {
    this.stop();
    this.sockets.clear();
    this.lingering.clear();
    Object.assign(this, {
      sent: [],
      server: undefined,
      up: () => [1],
      down: () => [1],
      sendError: undefined,
    });
  },
  stop() {
    for (const timer of this.timers) clearTimeout(timer);
    this.timers.clear();
  },
  after(delay, action) {
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      action();
    }, delay);
    this.timers.add(timer);
    return () => this.timers.delete(timer) && clearTimeout(timer);
  },
  toClient(port, bytes, from = GATEWAY) {
    const stream = this.sockets.get(port)?.stream;
    for (const delay of stream ? [1] : this.down(bytes)) {
      this.after(delay, () =>
        (this.sockets.get(port) ?? this.lingering.get(port))?.listener.frame(bytes, from),
      );
    }
  },
  /** To every client socket, at once. */
  inject(bytes, from = GATEWAY) {
    for (const { listener } of Array.from(this.sockets.values())) listener.frame(bytes, from);
  },
  breakStream(port) {
    this.after(1, () => this.sockets.get(port)?.listener.failed(new KnxError('LINK_LOST', 'reset')));
  },
  /** What clients sent of one service type. */
  of(serviceType) {
    return this.sent.filter(({ bytes }) => bytes.readUInt16BE(2) === serviceType);
  },
};

const transport = (protocol) => (target) => async (listener) => {
  const local = { address: CLIENT, port: 1024 + (network.nextPort++ % 60_000) };
  const remote = { address: target.host, port: target.port };
  const stream = protocol === 'tcp';
  network.sockets.set(local.port, { listener, stream });
  return {
    protocol,
    local,
    remote,
    send(bytes, to = remote, sent) {
      const { sendError } = network;
      if (sent) queueMicrotask(() => sent(sendError));
      if (sendError || !(network.sockets.has(local.port) || network.lingering.has(local.port))) return;
      network.sent.push({ bytes, to, at: performance.now() });
      for (const delay of stream ? [1] : network.up(bytes, to)) {
        network.after(delay, () => network.server?.receive(bytes, local.port, to, stream));
      }
    },
    linger: stream
      ? undefined
      : (milliseconds) => {
          // Like the real one, it no longer counts as open: it does not keep the process alive.
          network.lingering.set(local.port, network.sockets.get(local.port));
          network.sockets.delete(local.port);
          network.after(milliseconds, () => network.lingering.delete(local.port));
        },
    async close() {
      network.sockets.delete(local.port);
    },
  };
};

/** Puts this network in place of the real one, for the tests of a file. */
export function useFakeNetwork() {
  standIn(udp, { udpTransport: transport('udp'), multicastTransport: transport('udp') });
  standIn(tcp, { tcpTransport: transport('tcp') });
}

const microtasks = () => new Promise((resolve) => process.nextTick(resolve));

/** Runs the fake clock until `done`, far faster than the asynchronous helpers of the clock itself. */
export async function until(done, limit = 600_000) {
  const end = performance.now() + limit;
  await Promise.resolve();
  for (await microtasks(); !done(); await microtasks()) {
    if (performance.now() > end || vi.getTimerCount() === 0) throw new Error('it never happened');
    vi.advanceTimersToNextTimer();
  }
}

export async function pass(milliseconds) {
  let over = false;
  setTimeout(() => (over = true), milliseconds);
  await until(() => over, Infinity);
}

/** The result of a promise, or the code of its error. */
export async function outcome(promise) {
  let result;
  let settled = false;
  void promise
    .then(
      (value) => (result = value),
      (error) => (result = error.code),
    )
    .then(() => (settled = true));
  await until(() => settled);
  return result;
}
