import { request, type OutgoingHttpHeaders } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { Connection } from '../../../src/connection';
import type { ConnectionSpec } from '../../../src/connection/options';
import type { Telegram } from '../../../src/connection/telegram';
import { createLogger } from '../../../src/common/log';
import { startMonitor, type MonitorOptions } from '../../../src/service/start-monitor';
import { startSimulator, type SimulatorOptions, type SimulatorTelegram } from '../../../src/simulator';
import { bytes } from '../../support/bytes';

export const LOOPBACK = { host: '127.0.0.1', port: 0, names: [], token: undefined };

export const until = <T>(read: () => T) => expect.poll(read, { timeout: 20_000, interval: 20 });

export const telegram = (destination: string, data: string, more: Partial<Telegram> = {}): Telegram => ({
  time: new Date(),
  service: 'GroupValue_Write',
  source: '1.1.5',
  destination,
  data: bytes(data),
  priority: 'low',
  secured: false,
  local: false,
  ...more,
});

/** A simulator, and what its clients have put on its bus. */
export async function house(options: SimulatorOptions = {}) {
  const simulator = await startSimulator(options);
  onTestFinished(() => simulator.close());
  const sent: SimulatorTelegram[] = [];
  simulator.on('telegram', (seen) => seen.origin === 'tunnel' && sent.push(seen));
  const written = () => sent.map(({ destination, data }) => `${destination} ${data.toString('hex')}`);
  return { simulator, written };
}

/** An HTTP request that, unlike `fetch`, may carry any header. */
export function ask(url: string, path: string, body?: unknown, headers: OutgoingHttpHeaders = {}) {
  return new Promise<{ status: number; headers: Record<string, unknown>; text: string; json: any }>(
    (resolve, reject) => {
      const method = body === undefined ? 'GET' : 'POST';
      const options = {
        path,
        method,
        agent: false,
        headers: { 'content-type': 'application/json', ...headers },
      };
      request(url, options, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        const json = response.headers['content-type']?.includes('json') ? JSON.parse(text) : undefined;
        resolve({ status: response.statusCode!, headers: response.headers, text, json });
      })
        .on('error', reject)
        .end(typeof body === 'string' ? body : JSON.stringify(body));
    },
  );
}

/** A monitor in this process, connected to a simulated house. */
export async function monitored(
  options: Partial<MonitorOptions> = {},
  spec: ConnectionSpec = {},
  bus: SimulatorOptions = {},
) {
  const { simulator, written } = await house(bus);
  const connection = new Connection({
    ipAddr: simulator.host,
    ipPort: simulator.port,
    addressBook: simulator.addressBook,
    localEcho: true,
    drainTimeout: 0,
    loglevel: 'error',
    logger: createLogger('error'),
    ...spec,
  });
  onTestFinished(() => connection.close());
  const monitor = await startMonitor(connection, { ...LOOPBACK, ...options });
  onTestFinished(() => monitor.close());
  if (!spec.manualConnect) await until(() => connection.state).toBe('idle');
  return {
    simulator,
    written,
    connection,
    url: monitor.url,
    ask: (path: string, body?: unknown, headers?: OutgoingHttpHeaders) =>
      ask(monitor.url, path, body, headers),
  };
}
