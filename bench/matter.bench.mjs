// The Matter bridge beside bridges of matter.js alone: start, memory, and the time from a command to the bus.
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { children, folder } from './scratch.mjs';

const ROOT = join(import.meta.dirname, '..');
const ROUNDS = 300;
/** Milliseconds after the start at which the memory is taken. By then V8 has given back what the start needed. */
const SETTLING = 12_000;

if (!process.env.KNXWIRE_PRIVATE_NETWORK) {
  const script = join(ROOT, 'scripts/private-network.sh');
  if (spawnSync(script, ['true']).status === 0)
    process.exit(spawnSync(script, [process.execPath, import.meta.filename], { stdio: 'inherit' }).status);
  console.log('skipped: it needs a network namespace');
  process.exit(0);
}

const { startSimulator } = createRequire(import.meta.url)('knxwire/simulator');
const simulator = await startSimulator({ house: false });
for (let number = 0; number < 800; number++)
  simulator.addValue({
    address: `${1 + (number >> 11)}/${(number >> 8) & 7}/${number & 255}`,
    ...(number % 4 < 2 ? { dpt: '1.001', value: false } : { dpt: '5.001', value: 0 }),
  });

async function ask(child, message) {
  child.send(message);
  const [answer] = await once(child, 'message');
  if (answer.error) throw new Error(answer.error);
  return answer;
}

function start(file, ...args) {
  // The same room for new objects as our thread has.
  const child = fork(join(ROOT, file), args, { execArgv: ['--max-semi-space-size=5'] });
  children.push(child);
  return child;
}

/** The median, in milliseconds. Each bridge has a new controller, so that none meets one that is warmed up. */
async function commandToBus(code) {
  const controller = start('test/interop/matter/controller.cjs');
  await ask(controller, { action: 'pair', args: ['hub', code] });
  let arrived;
  const listener = ({ origin }) => origin !== 'device' && (arrived = process.hrtime.bigint());
  simulator.on('telegram', listener);
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    arrived = undefined;
    await ask(controller, {
      action: 'invoke',
      args: ['hub', 'Lamp 0', round % 2 ? 'onOff.off' : 'onOff.on'],
    });
    const { result } = await ask(controller, { action: 'lastInvoked', args: [] });
    await sleep(5);
    times.push(Number(arrived - BigInt(result)) / 1e6);
  }
  simulator.off('telegram', listener);
  controller.kill('SIGKILL');
  return times.sort((a, b) => a - b)[ROUNDS / 2];
}

async function measure(variant, count) {
  const settings = { variant, count, port: simulator.port, data: join(folder, variant + count) };
  const bridge = start('bench/matter/bridge.cjs', JSON.stringify(settings));
  const [{ code, seconds, processor }] = await once(bridge, 'message');
  await sleep(SETTLING);
  const figures = { 'start, s': seconds, 'processor, s': processor, MB: (await ask(bridge, 'memory')) / 1e6 };
  if (count === 50) {
    if (variant !== 'ours') await ask(bridge, 'connect');
    figures['command to bus, ms'] = await commandToBus(code);
  }
  bridge.kill('SIGKILL');
  await once(bridge, 'exit');
  return figures;
}

for (const count of [50, 200]) {
  const [stock, lean, ours] = [
    await measure('stock', count),
    await measure('lean', count),
    await measure('ours', count),
  ];
  const row = (name) => ({
    'stock matter.js': Number(stock[name].toFixed(1)),
    'lean matter.js': Number(lean[name].toFixed(1)),
    knxwire: Number(ours[name].toFixed(1)),
    'to stock': Number((ours[name] / stock[name]).toFixed(2)),
    'to lean': Number((ours[name] / lean[name]).toFixed(2)),
  });
  console.log(`${count} dimmers`);
  console.table(Object.fromEntries(Object.keys(ours).map((name) => [name, row(name)])));
}
process.exit(0);
