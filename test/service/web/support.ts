import { request, type OutgoingHttpHeaders } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { Connection } from '../../../src/connection';
import type { ConnectionSpec } from '../../../src/connection/options';
import type { Telegram } from '../../../src/connection/telegram';
import { createLogger } from '../../../src/common/log';
import type { BuildingSource } from '../../../src/building';
import { startService, type ServiceSettings } from '../../../src/service';
import { startMonitor, type MonitorOptions } from './start-monitor';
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

/** The service with its page, connected to the twin of its building. It can be started again on the same port. */
export async function served(settings: ServiceSettings, plan = settings.building as BuildingSource) {
  const { simulator, written } = await house({ building: plan });
  const lines: string[] = [];
  const note = (line: string) => void lines.push(line);
  const logger = { error: note, warn: note, info: note, debug() {}, trace() {} };
  const start = async (more: ServiceSettings) => {
    const gateway = `${simulator.host}:${simulator.port}`;
    const service = await startService({ gateway, web: 0, logger, ...settings, ...more });
    onTestFinished(() => service.close());
    await until(() => service.health.link).toBe(true);
    return service;
  };
  let service = await start({});
  const url = service.urls.web!;
  return {
    simulator,
    written,
    lines,
    url,
    service: () => service,
    ask: (path: string, body?: unknown, headers?: OutgoingHttpHeaders) => ask(url, path, body, headers),
    async restart(meanwhile = () => {}) {
      await service.close();
      await meanwhile();
      service = await start({ web: Number(new URL(url).port) });
    },
  };
}

/** Pairs by a code, and gives the header that a browser would send from then on. */
export async function signIn(url: string, code: string, name = 'Phone') {
  const { status, headers } = await ask(url, '/api/sign-in', { code, name });
  expect(status).toBe(200);
  return { cookie: (headers['set-cookie'] as string[])[0].split(';')[0] };
}
