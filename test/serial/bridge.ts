import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { moduleOf } from './modules';

/** A simulated module behind a TCP port on loopback. It closes with the test. */
export async function bridged(protocol: string) {
  const module = moduleOf(protocol);
  let current: Socket | undefined;
  module.output = (bytes) => current?.write(bytes);
  const server = createServer({ noDelay: true }, (socket) => {
    current = socket.on('error', () => {}).on('data', (bytes) => module.input(bytes));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const hangUp = () => void current?.destroy();
  onTestFinished(() => (hangUp(), void server.close()));
  const path = `tcp://127.0.0.1:${server.address().port}`;
  return { module, hangUp, serial: { path, protocol }, flag: `${protocol}:${path}` };
}
