import { onTestFinished } from 'vitest';
import { connect } from '../../src/connection/connect';
import { startSimulator } from '../../src/simulator';
import { recordingLogger } from './logger';

/** A simulator on loopback that closes with the test, and what reaches its bus from clients. */
export async function simulated(options = {}) {
  const simulator = await startSimulator(options);
  onTestFinished(() => simulator.close());
  const bus = [];
  simulator.on('telegram', (telegram) => telegram.origin !== 'device' && bus.push(telegram));
  return {
    simulator,
    bus,
    spec: { ipAddr: simulator.host, ipPort: simulator.port },
    gateway: `${simulator.host}:${simulator.port}`,
  };
}

/** A connection that closes with the test, and its log. */
export async function opened(options) {
  const logger = recordingLogger();
  const connection = await connect({ logger, timeout: 25_000, ...options });
  onTestFinished(() => connection.close());
  return { connection, log: logger.lines };
}
