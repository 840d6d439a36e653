// A mosquitto on loopback, which ends with the benchmark. Without the program, the benchmark is skipped.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { children, folder } from './scratch.mjs';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
if (spawnSync('mosquitto', ['-h'], { env }).error) {
  console.log('skipped: it needs mosquitto');
  process.exit(0);
}

export async function startBroker() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  const file = join(folder, 'mosquitto.conf');
  writeFileSync(file, `listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n`);
  const broker = spawn('mosquitto', ['-c', file], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  children.push(broker);
  await new Promise((ready) => broker.stderr.on('data', (text) => text.includes('running') && ready()));
  return `mqtt://127.0.0.1:${port}`;
}
