import { once } from 'node:events';
import { createRequire } from 'node:module';
import { expect, onTestFinished, vi } from 'vitest';
import { closeUdp, openUdp } from '../../src/common/udp';
import { parseAddress } from '../../src/smartbus/address';
import { hostBytes, readFrame, writeFrame } from '../../src/smartbus/frame';
import { Bus, simulate } from '../../src/smartbus/index';
import { bytes } from '../support/bytes';

export const PeerBus = createRequire(__filename)('smart-bus');

export function datagram(sender, target, code, payload: string | Uint8Array = '', host = '127.0.0.1') {
  return writeFrame(hostBytes(host), {
    sender: parseAddress(sender),
    senderType: 0x0258,
    code,
    target: parseAddress(target),
    payload: typeof payload === 'string' ? bytes(payload) : Buffer.from(payload),
  });
}

export function newBus(options) {
  const bus = new Bus(options);
  onTestFinished(() => new Promise<void>((done) => bus.close(done)));
  return bus;
}

export async function listening(bus) {
  await once(bus, 'listening');
  return bus;
}

export async function simulated(options?) {
  const gateway = await simulate(options);
  onTestFinished(() => gateway.close());
  return gateway;
}

/** A bare socket in the gateway's place. */
export async function bareGateway() {
  const socket = await openUdp({ address: '127.0.0.1' });
  onTestFinished(() => closeUdp(socket));
  const heard: Buffer[] = [];
  socket.on('message', (message) => heard.push(message));
  return {
    socket,
    heard,
    port: socket.address().port,
    payloads: () => heard.map((message) => readFrame(message).payload.toString('hex')),
    async hears(count) {
      while (heard.length < count) await once(socket, 'message');
    },
  };
}

/** A listening bus and its bare gateway. */
export async function wired(options = {}) {
  const gateway = await bareGateway();
  const bus = await listening(newBus({ gateway: '127.0.0.1', port: gateway.port, localPort: 0, ...options }));
  /** Resolves when the bus has dealt with the datagram. */
  const deliver = async (message) => {
    const arrived = once(bus.socket, 'message');
    gateway.socket.send(message, bus.socket.address().port, '127.0.0.1');
    await arrived;
  };
  return {
    ...gateway,
    bus,
    deliver,
    say: (...frame: Parameters<typeof datagram>) => deliver(datagram(...frame)),
    /** All payloads that the bus has sent by now: a marker goes after them, and loopback keeps the order. */
    async sent() {
      bus.send({ sender: '9.9', target: '9.9', command: 0x7777 });
      const marker = () => gateway.heard.findIndex((message) => readFrame(message).code === 0x7777);
      while (marker() < 0) await once(gateway.socket, 'message');
      gateway.heard.splice(marker(), 1);
      return gateway.payloads();
    },
  };
}

export function captureStderr() {
  const lines: string[] = [];
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => lines.push(String(text)) > 0);
  onTestFinished(() => spy.mockRestore());
  return lines;
}

export const coded = (code, field?) =>
  expect.objectContaining({
    code,
    ...(field && { details: { field }, message: expect.stringContaining(field) }),
  });
