// The simulator's bus and actuators behind a link without sockets, so that a fake clock can drive all of it.
import { vi } from 'vitest';
import { KnxError } from '../../src/common/errors';
import { Connection, type ConnectionSpec } from '../../src/connection';
import * as opener from '../../src/core/opener';
import { createDevice } from '../../src/devices/kinds';
import { Actuators } from '../../src/simulator/actuators';
import { Bus } from '../../src/simulator/bus';
import { Directory } from '../../src/simulator/directory';
import { FaultState } from '../../src/simulator/faults';
import { telegramOf } from '../../src/simulator/telegram';
import { Values } from '../../src/simulator/values';
import { recordingLogger } from '../support/logger';
import { standIn } from '../support/stand-in';

/** How the next connection opens its links. */
const plug = { open: undefined };

/** A test file that uses `wire` or `pair` calls this first. */
export const useWire = () =>
  standIn(opener, { openerOf: () => ({ open: plug.open, close: async () => {} }) });

export const pass = (milliseconds: number) => vi.advanceTimersByTimeAsync(milliseconds);

export const fakeClock = () =>
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'clearImmediate', 'performance', 'Date'],
    now: new Date('2025-03-01T12:10:00Z'),
  });

/** The result of a command, or the code of its error. */
export const outcome = (command: Promise<unknown>) => command.catch((error) => error.code ?? error);

export const TELEGRAM_TIME = 20;

export async function wire(options: ConnectionSpec = {}) {
  const faults = new FaultState();
  const problems = [];
  const stats = { telegrams: 0, repeated: 0, duplicates: 0, skipped: 0, overflowed: 0 };
  const context = { faults, stats, report: (error) => problems.push(error) };
  faults.set({ busDelay: TELEGRAM_TIME });
  const directory = new Directory(undefined);
  const bus = new Bus(context);
  const values = new Values(context, bus, directory);
  const actuators = new Actuators(context, values, directory);
  /** All that was on the bus. `heard` is whether the connection got it. */
  const telegrams = [];
  const gateway = { link: undefined, reachable: true, confirms: true };

  bus.listen((transmission) => {
    const { link } = gateway;
    const ours = transmission.origin === 'tunnel';
    telegrams.push({ ...telegramOf(transmission, directory), ours, heard: !!link, at: performance.now() });
    if (link && transmission.sender !== link) link.listener.indication(transmission.frame, false);
  });

  plug.open = async (listener) => {
    if (!gateway.reachable) throw new KnxError('CONNECT_TIMEOUT', 'no answer');
    const link = (gateway.link = { listener, done: undefined, confirming: true });
    const finish = (result) => {
      const { done } = link;
      link.done = undefined;
      done?.(result);
    };
    link.interrupt = () => finish({ kind: 'interrupted', progress: 'unacknowledged' });
    setTimeout(
      () => gateway.link === link && listener.notice({ kind: 'bus', connected: !faults.now.busOutage }),
      1,
    );
    return {
      kind: 'tunnel',
      peer: 'the wire',
      address: 0x1001,
      send(frame, done) {
        link.done = done;
        const confirm = () => {
          if (faults.now.busOutage)
            finish({ kind: 'failed', error: new KnxError('NOT_CONFIRMED', 'no bus') });
          else if (gateway.confirms) finish({ kind: 'delivered', result: 'confirmed' });
          else {
            // As in a real tunnel, only the first missing confirmation is waited for.
            setTimeout(
              () => finish({ kind: 'delivered', result: 'acknowledged' }),
              link.confirming ? 3000 : 20,
            );
            link.confirming = false;
          }
          return true;
        };
        bus.submit({ frame: { ...frame, code: 'L_Data.ind' }, origin: 'tunnel', sender: link, confirm });
      },
      async close() {
        if (gateway.link === link) gateway.link = undefined;
        link.interrupt();
      },
    };
  };

  const logger = recordingLogger();
  const conn = new Connection({ ipAddr: '127.0.0.1', logger, ...options });
  await pass(5);

  return {
    conn,
    bus,
    values,
    gateway,
    telegrams,
    problems,
    log: logger.lines,
    add: (kind, given, more = {}) => actuators.add({ kind, options: given, ...more }),
    /** A wall switch. The address must belong to an actuator. */
    press: (address: string, value: unknown) => values.press(address, value, '1.1.200'),
    /** What the connection has written since the last call. */
    written: () =>
      telegrams
        .splice(0)
        .filter(({ ours, service }) => ours && service === 'GroupValue_Write')
        .map(({ destination, data }) => `${destination} ${data.toString('hex')}`),
    /** Fills the queue. */
    burst(count: number) {
      for (let i = 0; i < count; i++) conn.write(`30/0/${i % 256}`, true, '1.001');
    },
    /** Ends the link, and lets no new one open for a while. */
    outage(milliseconds: number) {
      const { link } = gateway;
      Object.assign(gateway, { link: undefined, reachable: false });
      setTimeout(() => (gateway.reachable = true), milliseconds);
      link?.listener.lost(new KnxError('LINK_LOST', 'the cable was pulled'));
      link?.interrupt();
    },
    power(on: boolean) {
      faults.set({ busDelay: TELEGRAM_TIME, busOutage: !on });
      actuators.power(on);
      gateway.link?.listener.notice({ kind: 'bus', connected: on });
    },
    async close() {
      const closed = conn.close();
      actuators.close();
      await pass(10_000);
      await closed;
      bus.close();
    },
  };
}

/** A device and its actuator, once the first reads are over. */
export async function pair(kind, options, quirks = {}, more = {}) {
  const world = await wire();
  const actuator = world.add(kind, options, { quirks, ...more });
  const device = createDevice(kind, options, world.conn);
  await pass(1000);
  return { ...world, actuator, device };
}

/** Lets time pass until a command is over and a prompt status has come, and gives its outcome. */
export async function done(command: Promise<unknown>) {
  let over = false;
  const result = outcome(command).finally(() => (over = true));
  for (let waited = 0; !over && waited < 60_000; waited += TELEGRAM_TIME) await pass(TELEGRAM_TIME);
  await pass(TELEGRAM_TIME);
  return over ? result : 'still waiting';
}
