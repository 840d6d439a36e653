import { afterEach, beforeEach, expect, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { recordingLogger } from '../support/logger';
import { GATEWAY, network, outcome, until, useFakeNetwork } from './fake-network';
import { ScriptedGateway, typeOf } from './scripted-gateway';

/** Gives each test a fake network and clock, and checks after it that closing leaves no timer and no socket. */
export function useRig() {
  const connections = [];
  useFakeNetwork();
  beforeEach(() => {
    vi.useFakeTimers();
    network.reset();
  });
  afterEach(async () => {
    try {
      await outcome(Promise.all(connections.splice(0).map((connection) => connection.close())));
      network.stop();
      expect({ timers: vi.getTimerCount(), sockets: network.sockets.size }).toEqual({
        timers: 0,
        sockets: 0,
      });
    } finally {
      vi.useRealTimers();
    }
  });

  function start(options = {}, prepare = (_gateway) => {}) {
    const gateway = new ScriptedGateway();
    prepare(gateway);
    const logger = recordingLogger();
    const connection = new Connection({ ipAddr: GATEWAY.address, logger, ...options });
    connections.push(connection);
    const errors = [];
    const heard = [];
    connection.on('error', (text, error) => errors.push({ text, code: error.code }));
    connection.on('GroupValue_Write', (_src, _dest, data) => heard.push(data.readUIntBE(0, data.length)));
    return {
      gateway,
      connection,
      errors,
      heard,
      log: logger.lines,
      write: (n, writeOptions?) => connection.writeRaw('1/2/3', Buffer.of(n >> 8, n), 16, writeOptions),
      onBus: () => gateway.bus.map(({ n }) => n),
    };
  }

  async function connected(options = {}, prepare?) {
    const rig = start(options, prepare);
    await until(() => rig.connection.state === 'idle');
    return rig;
  }

  return { start, connected };
}

/** A rule for the network: the first frames of a type get these delays, and all else arrives at once. */
export function first(type, ...fates) {
  return (bytes) => (typeOf(bytes) === type && fates.length > 0 ? fates.shift() : [1]);
}

export const LOST = [];
export const range = (count) => Array.from({ length: count }, (_, n) => n);
