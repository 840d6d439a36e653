// A real Node-RED inside the test's process, with the packed package in its user folder.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { ROOT } from '../support/process';

const require = createRequire(__filename);
export const RED = require('node-red');
export const until = <T>(condition: () => T) => vi.waitUntil(condition, { timeout: 20_000, interval: 2 });

/** Packs a copy without its scripts, which would build dist anew under the other tests. */
function install(folder: string): void {
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const [copy, installed] = [join(folder, 'copy'), join(folder, 'node_modules/knxwire')];
  for (const part of ['dist', 'examples']) cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  const tarball = execFileSync('npm', ['pack', '--silent'], { cwd: copy, encoding: 'utf8' }).trim();
  mkdirSync(installed, { recursive: true });
  execFileSync('tar', ['xzf', join(copy, tarball), '--strip-components=1', '-C', installed]);
}

/** One Node-RED for all tests of a file. */
export function useNodeRed(settings = {}) {
  mkdirSync(join(ROOT, '.tmp'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.tmp', 'node-red-'));
  const app = createRequire(require.resolve('node-red'))('express')();
  const server = createServer(app);
  const received = new Map<string, any[]>();
  let serial = 0;

  const red = {
    folder,
    url: '',
    /** Lines such as `warn: …`. */
    log: [] as string[],
    /** The last status of each node. */
    status: {} as Record<string, { fill: string; text: string }>,
    /** What a node has received since the last deploy. */
    at: (id: string) => received.get(id) ?? received.set(id, []).get(id)!,
    /** What a node of `flow` has sent. */
    from: (id: string) => red.at(`from-${id}`),
    write(name: string, content: string | object) {
      writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
      return name;
    },

    async deploy(flows: object[], deploymentType = 'full') {
      received.clear();
      const started = once(RED.events, 'flows:started');
      await RED.runtime.flows.setFlows({ flows: { flows: structuredClone(flows) }, deploymentType });
      await started;
    },

    /** A flow of one config node and these nodes by id, each with a listener, and a Catch and a Complete for all. */
    flow(config: object, nodes: Record<string, { type: string; to?: string[]; [key: string]: unknown }>) {
      const placed = (id: string, type: string, to: string[], more = {}) => ({
        id,
        type,
        z: 'tab',
        x: 0,
        y: 0,
        wires: [to],
        ...more,
      });
      const sink = (id: string) => placed(id, 'change', [], { rules: [] });
      return [
        { id: 'tab', type: 'tab' },
        { id: 'config', type: 'knxwire-config', ...config },
        ...Object.entries(nodes).flatMap(([id, { type, to = [], ...more }]) => [
          placed(id, type, [`from-${id}`, ...to], { connection: 'config', ...more }),
          sink(`from-${id}`),
        ]),
        placed('catch', 'catch', ['ends']),
        placed('complete', 'complete', ['ends'], { scope: Object.keys(nodes) }),
        sink('ends'),
      ];
    },

    /** Deploys such a flow until the test ends. */
    async start(...flow: Parameters<typeof red.flow>) {
      red.log.length = 0;
      red.status = {};
      onTestFinished(() => red.deploy([]));
      await red.deploy(red.flow(...flow));
    },

    /** Gives a node an input, and resolves with the message that Complete or Catch gets for it. */
    end(id: string, message: object) {
      const mark = ++serial;
      RED.nodes.getNode(id).receive({ ...message, mark });
      return until(() => red.at('ends').find((each) => each.mark === mark));
    },

    /** The same, for the result or the code of the error. */
    ask: (id: string, message: object): Promise<string> =>
      red.end(id, message).then(({ error, result }) => error?.code ?? result),

    /** The connection of the config node, once it has one. */
    connection: () => until(() => RED.nodes.getNode('config').hub.live?.connection),
  };

  beforeAll(async () => {
    install(folder);
    const levels = { 20: 'error', 30: 'warn', 40: 'info' };
    const handler =
      () =>
      ({ level, msg }) =>
        red.log.push(`${levels[level]}: ${msg}`);
    RED.init(server, {
      userDir: folder,
      flowFile: 'flows.json',
      credentialSecret: 'only for tests',
      uiHost: '127.0.0.1',
      httpAdminRoot: '/',
      httpNodeRoot: false,
      telemetry: { enabled: false, updateNotification: false },
      externalModules: {
        autoInstall: false,
        palette: { allowInstall: false },
        modules: { allowInstall: false },
      },
      editorTheme: { tours: false, palette: { catalogues: [] }, codeEditor: { lib: 'ace' } },
      logging: { console: { level: 'off' }, test: { level: 'info', handler } },
      ...settings,
    });
    app.use(RED.httpAdmin);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    red.url = `http://127.0.0.1:${(server.address() as { port: number }).port}/`;
    RED.hooks.add('onReceive', ({ destination, msg }) => void red.at(destination.id).push(msg));
    RED.events.on('node-status', ({ id, status }) => (red.status[id] = status));
    const started = once(RED.events, 'flows:started');
    await RED.start();
    await started;
  }, 120_000);

  afterAll(async () => {
    await RED.stop();
    server.closeAllConnections();
    server.close();
    rmSync(folder, { recursive: true, force: true });
  });
  return red;
}
