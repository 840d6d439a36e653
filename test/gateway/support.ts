import { onTestFinished, vi } from 'vitest';
import { startGateway } from '../../src/gateway';
import { recordingLogger } from '../support/logger';
import { simulated } from '../support/simulated';
import { byte, tcpClient, word } from '../simulator/client';

/** A gateway in front of a simulator that has one tunnel, 1.0.1. Both close with the test. */
export async function gatewayed({ upstream = {}, ...options } = {}, house = {}) {
  const { simulator, bus, spec } = await simulated({ tunnels: 1, ...house });
  const logger = recordingLogger();
  // Over UDP, the first telegram waits on a timer for the questions that a new tunnel asks.
  const protocol = vi.isFakeTimers() ? 'tcp' : undefined;
  const gateway = await startGateway({
    upstream: { ...spec, logger, protocol, ...upstream },
    port: 0,
    ...options,
  });
  onTestFinished(() => gateway.close());
  const [warnings, endings] = [[], []];
  gateway.on('warning', (warning) => warnings.push(warning));
  gateway.on('tunnelClosed', (_tunnel, reason) => endings.push(reason));
  const codes = () => warnings.map(({ code }) => code);
  return {
    simulator,
    bus,
    gateway,
    warnings,
    codes,
    endings,
    spec: { ipAddr: gateway.host, ipPort: gateway.port },
  };
}

/** A TCP tunnel in literal bytes, which deals in cEMI alone. */
export async function cemiClient(server, cri?: string) {
  const client = await tcpClient(server);
  await client.connect(cri);
  const next = async () => (await client.next()).slice(30);
  const send = (cemi: string) => client.send(client.request(0, cemi));
  return { raw: client, next, send, ask: (cemi: string) => (send(cemi), next()) };
}

/** L_Data.req that writes a 16-bit number to 7/0/n. */
export const numbered = (n: number, value: number) =>
  `11 00 bc e0 00 00 38 ${byte(n)} 03 00 80 ${word(value)}`;
