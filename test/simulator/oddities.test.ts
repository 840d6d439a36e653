import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Router } from '../../src/server/router';
import { startSimulator } from '../../src/simulator';
import { FaultState } from '../../src/simulator/faults';
import { bytes } from '../support/bytes';
import { fakeClock, frame, loopback, simulate, udpClient, udpTunnel, until, writeOf, ZERO } from './client';

const confirmation = (control: string, value: string) => `2e 00 ${control} e0 10 01 38 01 02 00 80 ${value}`;

describe('a bus without power', () => {
  test('shows in heartbeats and confirmations, carries nothing, and costs no tunnel', async () => {
    const { simulator, bus } = await simulate({ faults: { busOutage: true } });
    const client = await udpTunnel(simulator);
    expect(await client.heartbeat()).toBe('06 10 02 08 00 08 01 27');
    simulator.write('1/0/1', true);
    expect(await client.ask(client.request(0, writeOf(1)))).toBe(client.ack(0));
    expect(await client.next()).toBe(client.request(0, confirmation('bd', '01')));
    client.send(client.ack(0));
    expect(bus).toEqual([]);

    simulator.setFaults({});
    expect(await client.heartbeat()).toBe('06 10 02 08 00 08 01 00');
    await client.ask(client.request(1, writeOf(2)));
    expect(await client.next()).toBe(client.request(1, confirmation('bc', '02')));
    expect(bus).toHaveLength(1);
  });

  test('is a feature, and is told only to a client that asked to be told', async () => {
    const { simulator } = await simulate();
    const [curious, other] = [await udpTunnel(simulator), await udpTunnel(simulator)];
    await curious.ask(frame('04 24', '04 01 00 00 08 00 01'));
    expect(await curious.next()).toBe(frame('04 23', '04 01 00 00 08 00 01'));
    curious.send(curious.ack(0));
    simulator.setFaults({ busOutage: true });
    expect(await curious.next()).toBe(frame('04 25', '04 01 01 00 03 00 00'));
    curious.send(curious.ack(1));
    await other.expectSilence();
    await other.ask(frame('04 22', '04 02 00 00 03 00'));
    expect(await other.next()).toBe(frame('04 23', '04 02 00 00 03 00 00'));
    simulator.setFaults({});
    expect(await curious.next()).toBe(frame('04 25', '04 01 02 00 03 00 01'));
  });
});

describe('an odd gateway', () => {
  test('confirms early, even what it has no room for', async () => {
    const pass = fakeClock();
    const { simulator, bus } = await simulate({ faults: { confirmation: 'early', busDelay: 20, buffer: 1 } });
    const client = await udpTunnel(simulator);
    for (const n of [0, 1]) {
      await client.ask(client.request(n, writeOf(n)));
      expect(await client.next()).toBe(client.request(n, confirmation('bc', `0${n}`)));
      client.send(client.ack(n));
    }
    expect(bus).toEqual([]);
    await pass(100);
    expect(bus.map(({ data }) => data[0])).toEqual([0]);
    await client.expectSilence();
  });

  test('confirms and loses a telegram with control byte 0xBE', async () => {
    const { simulator, bus } = await simulate({ faults: { copyControlByte: true } });
    const client = await udpTunnel(simulator);
    await client.ask(client.request(0, writeOf(1).replace('bc', 'be')));
    expect(await client.next()).toBe(client.request(0, confirmation('bc', '01')));
    await client.ask(client.request(1, writeOf(2)));
    expect(bus.map(({ data }) => data[0])).toEqual([2]);
  });

  test('reserves a tunnel at once, and says so 10 s later', async () => {
    const pass = fakeClock();
    const { simulator } = await simulate({ faults: { connectDelay: 10_000 } });
    const client = await udpClient(simulator);
    client.send(frame('02 05', `${ZERO} ${ZERO} 04 04 02 00`));
    await until(() => simulator.tunnels.length === 1);
    simulator.write('1/0/1', true);
    await pass(9999);
    await client.expectSilence();
    await pass(1);
    expect(await client.next()).toMatch(/^06 10 02 06 00 14 01 00/);
  });

  test('answers only heartbeats that name a real endpoint', async () => {
    const { simulator } = await simulate({ faults: { zeroEndpoint: 'ignoreHeartbeat' } });
    const client = await udpTunnel(simulator);
    client.send(frame('02 07', `01 00 ${ZERO}`));
    await client.expectSilence();
    expect(await client.ask(frame('02 07', `01 00 ${loopback(client.port)}`))).toBe(
      '06 10 02 08 00 08 01 00',
    );
  });

  test('grants another address than was asked for', async () => {
    const { simulator } = await simulate({ faults: { ignoreTunnelAddress: true } });
    expect(await (await udpClient(simulator)).connect('06 04 02 00 10 05')).toMatch(/04 04 10 01$/);
  });

  test('announces tunnelling version 1, and does not count a feature request', async () => {
    const { simulator } = await simulate({ faults: { noFeatures: true } });
    const client = await udpTunnel(simulator);
    client.send(frame('04 22', '04 01 00 00 03 00'));
    expect(await client.ask(frame('02 03', ZERO))).toMatch(/^06 10 02 04 .* 04 01$/);
    await client.ask(client.request(0, writeOf(1)));
    expect(await client.next()).toBe(client.request(0, confirmation('bc', '01')));
  });

  test.skipIf(process.platform === 'darwin')(
    'answers from its other address, and listens there too',
    async () => {
      const { simulator } = await simulate({ faults: { answerFrom: '127.0.0.2' } });
      const socket = createSocket('udp4').bind(0, '127.0.0.1');
      onTestFinished(() => void socket.close());
      const answerer = async (host: string) => {
        socket.send(bytes(frame('02 03', ZERO)), simulator.port, host);
        return (await once(socket, 'message'))[1];
      };
      for (const host of ['127.0.0.1', '127.0.0.2']) {
        expect(await answerer(host)).toMatchObject({ address: '127.0.0.2', port: simulator.port });
      }
      simulator.setFaults({});
      expect((await answerer('127.0.0.1')).address).toBe('127.0.0.1');
      await expect(startSimulator({ faults: { answerFrom: '127.0.0.1' } })).rejects.toThrow(
        /cannot answer from/,
      );
    },
  );

  test.for([
    ['trailingByte', ['29 00 bc e0 11 64 38 01 01 00 81 00']],
    ['radio', ['29 0a 02 08 02 00 fa 01 02 03 04 00 bc e0 11 64 38 01 00 00 81']],
    ['repeated', ['29 00 bc e0 11 64 38 01 01 00 81', '29 00 9c e0 11 64 38 01 01 00 81']],
  ] as const)('sends the odd frame %s', async ([kind, messages]) => {
    const { simulator } = await simulate({ faults: { oddFrames: [kind] } });
    const client = await udpTunnel(simulator);
    simulator.write('7/0/1', true, '1.001');
    for (const [n, cemi] of messages.entries()) {
      expect(await client.next()).toBe(client.request(n, cemi));
      client.send(client.ack(n));
    }
    await client.expectSilence();
  });
});

test('an odd router reports each lost total twice, and says that its bus is at fault', () => {
  const faults = new FaultState();
  faults.set({ oddFrames: ['lostTwice'] });
  const sent: Buffer[] = [];
  const owner = { quirks: faults.quirks, medium: { connected: false }, maxQueued: 1 };
  new Router({ send: (data: Buffer) => sent.push(data) } as never, owner as never).reportLost(3);
  expect(sent).toEqual([1, 2].map(() => bytes('06 10 05 31 00 0a 04 01 00 03')));
});

describe('listeners', () => {
  test('one that rejects or throws is reported, and the others still run', async () => {
    const { simulator } = await simulate({ house: false });
    const [errors, later] = [[], vi.fn()];
    simulator.on('error', (error) => errors.push(error));
    simulator.on('telegram', () => Promise.reject('rejected'));
    simulator.once('telegram', () => expect.unreachable('thrown'));
    simulator.addListener('telegram', later);
    simulator.read('7/0/1');
    await until(() => errors.length === 2);
    expect(errors[1]).toBe('rejected');
    expect(later).toHaveBeenCalledOnce();
  });

  test('keep their context, are listed as given, and can be removed', async () => {
    const { simulator } = await simulate({ house: false });
    const [listener, context] = [vi.fn(), {}];
    expect(simulator.removeAllListeners().on('telegram', listener, context)).toBe(simulator);
    expect(simulator.listeners('telegram')).toEqual([listener]);
    simulator.read('7/0/1');
    expect(listener.mock.contexts[0]).toBe(context);
    simulator.off('telegram', listener);
    expect(simulator.listenerCount('telegram')).toBe(0);
  });
});
