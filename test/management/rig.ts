import { afterEach, beforeEach, expect, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { serviceName } from '../../src/frames/apci';
import { Management } from '../../src/management';
import { Bus } from '../../src/simulator/bus';
import { Directory } from '../../src/simulator/directory';
import { FaultState } from '../../src/simulator/faults';
import { Population } from '../../src/simulator/management/population';
import { Values } from '../../src/simulator/values';
import { recordingLogger } from '../support/logger';
import { socket, useMemoryLink } from './memory-link';

const realImmediate = setImmediate;

/** Runs the fake clock until `done`. */
export async function until(done) {
  for (;;) {
    await new Promise((resolve) => realImmediate(resolve));
    if (done()) return;
    if (vi.getTimerCount() === 0) throw new Error('it never happened');
    vi.advanceTimersToNextTimer();
  }
}

export async function pass(milliseconds) {
  let over = false;
  setTimeout(() => (over = true), milliseconds);
  await until(() => over);
}

/** The result of a promise, or its error. */
export async function settled(promise) {
  let result;
  void promise.then((value) => (result = [value])).catch((error) => (result = [error]));
  await until(() => result);
  return result[0];
}

/** The result of a promise, or the code of its error. */
export async function outcome(promise) {
  const result = await settled(promise);
  return result instanceof Error ? (result.code ?? result) : result;
}

/** Simulated devices on a twisted-pair line, with a fake clock. After each test, closing must leave no timer. */
export function useLine() {
  const open = [];
  useMemoryLink();
  const closeAll = async () => {
    for (const { management, connection, population, line } of open.splice(0)) {
      await settled(management.close());
      await settled(connection.close());
      population.close();
      line.bus.close();
      expect(line.errors).toEqual([]);
    }
    expect(vi.getTimerCount()).toBe(0);
  };
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => closeAll().finally(() => vi.useRealTimers()));

  async function start(devices = [], { book, seed = 1, ...wiring } = {}) {
    const errors = [];
    const context = { faults: new FaultState(), stats: {}, report: (error) => errors.push(error) };
    const bus = new Bus(context);
    const directory = new Directory(book);
    const population = new Population(bus, directory, seed);
    const values = new Values(context, bus, directory);
    values.senders = (destination, source) => population.senders(destination, source);
    population.addProject(book, true);
    const line = {
      bus,
      errors,
      sent: [],
      frameTime: 20,
      fate: (_frame, way) => [way === 'in' ? 20 : 0],
      ...wiring,
    };
    socket.line = line;
    const logger = recordingLogger();
    const connection = new Connection({ ipAddr: '127.0.0.1', logger });
    const rig = {
      line,
      connection,
      population,
      log: logger.lines,
      management: new Management(connection),
      devices: devices.map((device) => population.add(device)),
      /** What we sent, as hex TPDUs and by name. */
      tpdus: () => line.sent.map(({ tpdu }) => tpdu.toString('hex')),
      services: () => line.sent.map(({ tpdu }) => serviceName(tpdu)),
    };
    open.push(rig);
    await until(() => connection.state === 'idle');
    return rig;
  }
  return { start, closeAll };
}
