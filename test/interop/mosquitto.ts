import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi, type TestContext } from 'vitest';
import { startBridge } from '../../src/service/bridge-entry';
import { BOOK, PLAN } from '../service/bridge/house';
import { needProgram } from '../support/needs';
import { run, scratch, start } from '../support/process';
import { opened, simulated } from '../support/simulated';

export const until = <T>(check: () => T) => vi.waitFor(check, { timeout: 25_000, interval: 20 });

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function bodyOf(text: string) {
  return /^[[{]/.test(text) ? JSON.parse(text) : text;
}

/** Starts mosquitto on loopback. It stores nothing, so it forgets all when it is killed. */
export async function startMosquitto(context: TestContext, lines = ['allow_anonymous true']) {
  const program = needProgram(context, 'mosquitto');
  needProgram(context, 'mosquitto_sub');
  const port = await freePort();
  const file = join(scratch(), 'mosquitto.conf');
  writeFileSync(file, [`user ${userInfo().username}`, `listener ${port} 127.0.0.1`, ...lines, ''].join('\n'));
  const where = ['-h', '127.0.0.1', '-p', String(port), '-q', '1'];
  let running;
  const broker = {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    async start() {
      running = start(program, ['-c', file]);
      await running.printed(/ running/);
    },
    log: () => running.output.stderr,
    signal: (name: string) => running.child.kill(name),
    async kill() {
      running.child.kill('SIGKILL');
      await running.exited;
    },
    /** With a list, each of its entries is a message. */
    async publish(topic: string, payload: string | string[], ...flags: string[]) {
      const [how, input] = Array.isArray(payload)
        ? [['-l'], `${payload.join('\n')}\n`]
        : [['-m', payload], ''];
      const { status, stderr } = await run('mosquitto_pub', [...where, '-t', topic, ...how, ...flags], {
        input,
      });
      expect(status, stderr).toBe(0);
    },
    /** Listens to everything with mosquitto_sub. It resolves once the retained messages have come. */
    async listen(...flags: string[]) {
      const { output, child } = start('mosquitto_sub', [...where, '-t', '#', '-F', '%r %t %p', ...flags]);
      let probes = 0;
      /** Resolves once all has been printed that the broker had taken before the call. */
      const caughtUp = async () => {
        const probe = `probe/${child.pid}/${probes++}`;
        await until(async () => {
          await broker.publish(probe, 'x');
          expect(output.stdout).toContain(`${probe} x`);
        });
      };
      await caughtUp();
      const all = () =>
        [...output.stdout.matchAll(/^([01]) (\S+) (.*)\n/gm)].map(([, retained, topic, text]) => ({
          retained: retained === '1',
          topic,
          text,
        }));
      const on = (topic: string) =>
        all().flatMap((each) => (each.topic === topic ? [bodyOf(each.text)] : []));
      return { all, on, caughtUp, last: (topic: string) => on(topic).at(-1), stop: () => child.kill() };
    },
    /** What a client that comes now is given. */
    async retained(): Promise<Record<string, any>> {
      const { all, stop } = await broker.listen();
      stop();
      return Object.fromEntries(
        all().flatMap(({ retained, topic, text }) => (retained ? [[topic, bodyOf(text)]] : [])),
      );
    },
  };
  await broker.start();
  return broker;
}

/** A bridge in this process, in front of a twin of the test house. It does not wait for the broker. */
export async function bridged(mqtt, options = {}, addressBook = BOOK) {
  const twin = await simulated({
    house: false,
    actuators: PLAN.devices.map(({ kind, options, id }) => ({ kind, options, name: id })),
  });
  const { connection, log } = await opened({ ...twin.spec, addressBook, backgroundReadsPerSecond: Infinity });
  const bridge = await startBridge({ connection, mqtt, plan: PLAN, ...options });
  onTestFinished(() => bridge.close());
  const warnings = [];
  bridge.on('warning', ({ code, message }) => warnings.push(`${code}: ${message}`));
  const writes = () =>
    twin.bus
      .filter(({ service }) => service === 'GroupValue_Write')
      .map(({ destination, data }) => `${destination}=${data.toString('hex')}`);
  return {
    ...twin,
    connection,
    log,
    bridge,
    warnings,
    writes,
    online: () => until(() => expect(bridge.online).toBe(true)),
  };
}
