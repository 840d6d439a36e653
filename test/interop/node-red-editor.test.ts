// The editor searches for gateways, so all of this runs in a private network.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { needShared } from '../support/needs';
import { inPrivateNetwork } from '../support/private-network';
import { ROOT } from '../support/process';
import { simulated } from '../support/simulated';
import { MARKUP, visit } from './browser';
import { until, useNodeRed } from './node-red';

const EXAMPLES = join(ROOT, 'examples');
const lamp = (name: string, number: number) => ({
  name,
  room: 'Kitchen',
  kind: 'BinarySwitch',
  options: { ga: `1/0/${number}`, status_ga: `1/1/${number}` },
});
const BUILDING = { devices: [lamp('Ceiling', 1), lamp(MARKUP, 2)] };

inPrivateNetwork(__filename, () => {
  const users = {
    owner: { username: 'owner', permissions: '*' },
    guest: { username: 'guest', permissions: 'read' },
  };
  const red = useNodeRed({
    adminAuth: { type: 'credentials', users: [], tokens: async (token) => users[token] ?? null },
  });

  const post = (route: string, body: object, token = 'owner') =>
    fetch(`${red.url}knxwire/${route}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
      body: JSON.stringify(body),
    });
  const names = async (body: object) => (await post('names', body)).json();

  test('the routes need the permission to deploy', async () => {
    for (const route of ['names', 'gateways'])
      for (const token of ['', 'guest']) expect((await post(route, {}, token)).status).toBe(401);
  });

  test('the routes tell nothing of a file that is no project', async () => {
    execFileSync('mkfifo', [join(red.folder, 'pipe')]);
    const files = [
      red.write('accounts', 'root:x:0:0:secret:/root:/bin/sh\n'),
      red.write('secrets.yaml', 'devices:\n  - secret: 1\n'),
      red.write('broken.xml', '<?xml version="1.0"?><secret'),
      'pipe',
      '.',
    ];
    for (const key of ['project', 'building']) {
      const missing = await names({ [key]: 'missing' });
      expect(missing).toMatchObject({ devices: [], addresses: [], problem: expect.stringContaining(key) });
      for (const file of files) expect(await names({ [key]: file }), file).toEqual(missing);
    }
  });

  test('a password is a credential, and opens the project for the editor', async (context) => {
    const project = needShared(context, 'samples/testprojekt-ets6.knxproj');
    expect((await names({ project })).problem).toContain('password');
    onTestFinished(() => red.deploy([]));
    await red.deploy([{ id: 'config', type: 'knxwire-config', project, credentials: { password: 'test' } }]);
    expect(readFileSync(join(red.folder, 'flows.json'), 'utf8')).not.toContain('password');
    expect((await names({ id: 'config', project })).addresses).not.toEqual([]);
  });

  test(
    'a node is added, picks its gateway and its device, and switches it',
    { timeout: 120_000 },
    async (context) => {
      const { simulator, gateway } = await simulated({
        building: BUILDING,
        host: '192.168.77.1',
        discovery: true,
        name: '<img src=x onerror=alert(3)>',
      });
      const press = {
        id: 'press',
        type: 'inject',
        z: 'tab',
        x: 120,
        y: 100,
        wires: [[]],
        name: 'On',
        repeat: '',
        props: [{ p: 'payload' }],
        payload: 'true',
        payloadType: 'bool',
      };
      await red.deploy([{ id: 'tab', type: 'tab', label: 'Flow' }, press]);
      onTestFinished(() => red.deploy([]));
      const page = await visit(context, red.url, {
        storageState: {
          cookies: [],
          origins: [
            {
              origin: red.url.slice(0, -1),
              localStorage: [{ name: 'auth-tokens', value: '{"access_token":"owner"}' }],
            },
          ],
        },
      });
      const shot = async (name: string) => {
        if (process.env.SCREENSHOTS)
          await page
            .waitForTimeout(500)
            .then(() => page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) }));
      };
      const entries = page.locator('.knxwire-list:visible li');
      // A form takes the focus a moment after it has opened.
      const opened = () =>
        page.locator('.red-ui-tray').last().locator(':focus').waitFor({ state: 'attached' });
      const add = async (type: string, y: number) => {
        await page
          .locator(`[data-palette-type="${type}"]`)
          .dragTo(page.locator('#red-ui-workspace-chart'), { targetPosition: { x: 400, y }, steps: 5 });
        const node = page.locator('.red-ui-flow-node-group').last();
        await node.dblclick();
        await opened();
        return node;
      };
      const done = async () => {
        await page.click('#node-dialog-ok');
        await page.locator('.red-ui-tray').waitFor({ state: 'detached' });
      };

      const node = await add('knxwire-device', 100);
      await page.click('#node-input-btn-connection-add');
      await page.locator('#node-config-dialog-ok').waitFor();
      await opened();
      await page.fill('#node-config-input-building', red.write('building.json', BUILDING));
      await page.click('#knxwire-search');
      await entries.getByText(`${gateway} <img`).waitFor();
      await shot('config');
      await entries.first().click();
      await page.click('#node-config-dialog-ok');
      await page.locator('#node-config-dialog-ok').waitFor({ state: 'detached' });

      await page.click('#node-input-device');
      await expect
        .poll(() => entries.allTextContents(), { timeout: 20_000 })
        .toEqual(['Kitchen/Ceiling', `Kitchen/${MARKUP}`]);
      await shot('list');
      await entries.last().click();
      expect(await page.textContent('#node-input-device-hint')).toContain(MARKUP);
      await page.click('#node-input-device');
      await entries.first().click();
      expect(await page.textContent('#node-input-device-hint')).toContain('Commands: on, toggle');
      await shot('device');
      await done();

      const port = (kind: string, within = page.locator('#press')) =>
        within.locator(`.red-ui-flow-port-${kind}`);
      await port('output').dragTo(port('input', node), { steps: 5 });

      await add('knxwire-address', 200);
      await page.locator('#node-input-address').pressSequentially('ceil stat');
      await entries.getByText('1/1/1 Kitchen/Ceiling status').click();
      await page.locator('#node-input-dpt').pressSequentially('1.00');
      await shot('address');
      // Tab keeps what was typed.
      await page.keyboard.type('2');
      await page.keyboard.press('Tab');
      expect(await page.inputValue('#node-input-dpt')).toBe('1.002');
      await done();
      expect(simulator.tunnels).toEqual([]);

      await page.click('#red-ui-header-button-deploy');
      const statuses = () => page.locator('.red-ui-flow-node-status-label:visible').allTextContents();
      await expect.poll(statuses, { timeout: 20_000 }).toContain('Off');
      await page.click('#press .red-ui-flow-node-button-button');
      await until(() => simulator.get('1/1/1') === true);
      await expect.poll(statuses, { timeout: 20_000 }).toEqual(['On', 'True']);

      await page.click('#red-ui-tab-help-link-button');
      await page.locator('.red-ui-flow-node-group').nth(1).click();
      await page.getByText('Commands a device or a room').waitFor();
      await shot('deployed');

      for (const file of readdirSync(EXAMPLES).filter((name) => name.endsWith('.json'))) {
        const invalid = await page.evaluate(
          (flow) => {
            const { RED } = globalThis as any;
            RED.view.importNodes(flow, { generateIds: true });
            return RED.nodes
              .filterNodes({})
              .flatMap((each) => (RED.editor.validateNode(each) ? [] : each.type));
          },
          readFileSync(join(EXAMPLES, file), 'utf8'),
        );
        expect(invalid, file).toEqual([]);
        await shot(file);
      }
    },
  );
});
