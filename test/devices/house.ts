import { expect, onTestFinished, vi } from 'vitest';
import { connect, Connection, type ConnectionSpec } from '../../src';
import { hex } from '../../src/common/text';
import { startSimulator, type SimulatorOptions } from '../../src/simulator';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';

export const until = (check: () => unknown) => vi.waitFor(check, { timeout: 15_000, interval: 2 });

export const settles = (value: () => unknown, expected: object) =>
  until(() => expect(value()).toMatchObject(expected));

export const coded = (code: string) => expect.objectContaining({ code });

/** A simulator and a connection to it, which go with the test. */
export async function house(
  options: ConnectionSpec & { named?: boolean } = {},
  built: SimulatorOptions = {},
) {
  const simulator = await startSimulator({ house: { speed: 50 }, ...built });
  const logger = recordingLogger();
  const { named, ...rest } = options;
  const addressBook = named ? simulator.addressBook : undefined;
  const conn = await connect({
    ipAddr: simulator.host,
    ipPort: simulator.port,
    logger,
    addressBook,
    ...rest,
  });
  onTestFinished(async () => {
    vi.useRealTimers();
    await conn.close();
    await simulator.close();
  });
  const telegrams: string[] = [];
  simulator.on('telegram', ({ origin, service, destination, data }) => {
    if (origin !== 'tunnel') return;
    const kind = service === 'GroupValue_Response' ? '= ' : '';
    telegrams.push(service === 'GroupValue_Read' ? `${destination} ?` : `${destination} ${kind}${hex(data)}`);
  });
  const marker = simulator.addValue({ address: '31/7/255', dpt: '1.001' });
  return {
    simulator,
    conn,
    log: logger.lines,
    /** What the connection put on the bus since the last call, once all before has gone both ways. */
    async sent() {
      for (let round = 0; round < 2; round++) await conn.read(marker.address, { background: true });
      return telegrams.splice(0).filter((line) => !line.startsWith(marker.address));
    },
    async reconnect() {
      const connected = new Promise<void>((resolve) => conn.once('connected', resolve));
      simulator.hangUp();
      await connected;
    },
  };
}

/** A connection that never connects, and a way to play telegrams to it. */
export function offline(options: ConnectionSpec = {}) {
  const logger = recordingLogger();
  const conn = new Connection({ ipAddr: '127.0.0.1', manualConnect: true, logger, ...options });
  onTestFinished(async () => {
    vi.useRealTimers();
    await conn.close();
  });
  const hear = (ga: string, data: string, evt = 'GroupValue_Write') =>
    conn.emit(`event_${ga}`, evt, '1.1.5', bytes(data));
  return { conn, hear, log: logger.lines };
}

/** The arguments of each time that an event comes. */
export function record(emitter: NodeJS.EventEmitter, name: string): unknown[][] {
  const calls: unknown[][] = [];
  emitter.on(name, (...args) => calls.push(args));
  return calls;
}

/** The devices' own timers and clocks; sockets go on working. */
export const fakeTime = (now?: string) =>
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'],
    now: now && new Date(now),
  });
