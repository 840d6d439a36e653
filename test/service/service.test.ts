import { once } from 'node:events';
import { readFileSync, renameSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startService } from '../../src/service';
import { Service } from '../../src/service/service';
import { startBroker } from '../support/broker';
import { recordingLogger } from '../support/logger';
import { opened } from '../support/simulated';
import { buildingText, DEVICES, home, until } from './support';
import { ask } from './web/support';

const addressOf = (url: string) => ({ ipAddr: '127.0.0.1', ipPort: Number(url.split(':')[1]) });

test("all parts share one tunnel, and see each other's telegrams", async () => {
  const lamps = [1, 2, 3, 4].map((n) => ({
    id: `l${n}`,
    name: `L\u0007${n}`,
    kind: 'BinarySwitch',
    options: { ga: `1/0/${n}` },
  }));
  const [house, broker] = await Promise.all([home(lamps), startBroker()]);
  const script = house.file(
    'follow.mjs',
    `export default ({ building, log }) => building.on('change', ({ id }) => {
       log('saw %s', id);
       if (id === 'l3') return building.device('l4').switchOn();
     });`,
  );
  const record = join(house.folder, 'bus.xml');
  const service = await house.serve({
    web: 0,
    metrics: 0,
    listen: '127.0.0.1:0',
    mqtt: broker.url,
    record,
    scripts: [script],
  });
  await until(() => expect(service.health).toEqual({ healthy: true, link: true, bus: true, broker: true }));
  const { connection: client } = await opened(addressOf(service.urls.listen));
  const heard = [];
  client.on('telegram', ({ destination }) => heard.push(destination));

  await ask(service.urls.web, '/api/rooms/command', { device: 'l1', changes: { on: true }, at: Date.now() });
  broker.publish('knx/device/l2/set', '{"on":true}');
  await until(() => expect(house.writes()).toHaveLength(2));
  await client.write('1/0/3', true, '1.001');

  await until(() => expect(heard).toEqual(['1/0/1', '1/0/2', '1/0/4']));
  expect(house.writes()).toEqual(['1/0/1=01', '1/0/2=01', '1/0/3=01', '1/0/4=01']);
  const { states } = (await ask(service.urls.web, '/api/rooms')).json;
  expect(states.map(([, { values }]) => values.on)).toEqual([true, true, true, true]);
  const metrics = await (await fetch(service.urls.metrics)).text();
  expect(metrics.match(/^knxwire_value\{.*\} 1$/gm)).toHaveLength(4);
  expect(metrics).not.toMatch(/(?!\n)\p{Cc}/u);
  for (const { id } of lamps) {
    const state = () => broker.published.findLast(({ topic }) => topic === `knx/device/${id}`).payload;
    await until(() => expect(state()).toContain('"on":true'));
    expect(service.log).toContain(`info: follow.mjs: saw ${id}`);
  }
  await service.close();
  expect(readFileSync(record, 'utf8').match(/<Telegram /g)).toHaveLength(4);
  expect(house.simulator.tunnels).toEqual([]);
});

test('a part that fails is named, stops no other, and starts when it can', async () => {
  const house = await home();
  const taken = createServer().listen(0, '127.0.0.1');
  await once(taken, 'listening');
  onTestFinished(() => void taken.close());
  const listen = `127.0.0.1:${taken.address().port}`;
  const service = await house.serve({ listen, metrics: 0, record: join(house.folder, 'none/bus.xml') });

  const response = await fetch(new URL('/health', service.urls.metrics));
  expect([response.status, await response.json()]).toEqual([
    503,
    {
      healthy: false,
      link: true,
      bus: true,
      problems: { listen: expect.stringMatching(/port is in use/), record: expect.stringMatching(/folder/) },
    },
  ]);
  taken.close();
  await until(() => expect(Object.keys(service.health.problems)).toEqual(['record']));
  expect(service.urls.listen).toBe(listen);
});

test('it serves before its gateway has a tunnel for it', async () => {
  const { simulator, gateway } = await home(DEVICES, { faults: { noFreeTunnel: true } });
  const service = await startService({ gateway, web: 0, logger: recordingLogger() });
  onTestFinished(() => service.close());
  expect((await ask(service.urls.web, '/api/updates')).json.link.up).toBe(false);
  simulator.setFaults({});
  await until(() => expect(service.health.healthy).toBe(true));
});

test('a part that never stops does not hold up the rest', async () => {
  const { simulator, gateway } = await home();
  const load = () => ({ prepare: () => async () => ({ close: () => new Promise(() => {}) }) });
  const parts = [{ name: 'stuck', setting: 'web', load }];
  const service = await Service.start({ gateway, web: true, logger: recordingLogger() }, { parts });
  await until(() => expect(simulator.tunnels).toHaveLength(1));
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  const closed = service.close();
  vi.advanceTimersByTime(3000);
  vi.useRealTimers();
  await closed;
  expect(simulator.tunnels).toEqual([]);
});

test.each([
  [{ wep: 1 }, /unknown setting 'wep'/],
  [{ web: '80' }, /the setting web must be/],
  [{ listen: 'a:b' }, /ADDRESS:PORT/],
  [{ listen: '127.0.0.1:0', allow: ['home'] }, /such as 192/],
  [{ listen: '127.0.0.1:0', readOnly: true }, /read-only/],
  [{ scripts: ['a.mjs'], readOnly: true }, /read-only/],
  [{ metrics: 0, metricsHost: '0.0.0.0' }, /need a token/],
  [{ record: 'a.xml', keep: 0 }, /keep/],
  [{ serial: 'ft12:/dev/none' }, /exclude each other/],
])('the wrong settings %j are refused, and no tunnel is taken', async (settings, message) => {
  const { simulator, gateway } = await home();
  await expect(startService({ gateway, web: false, ...settings })).rejects.toMatchObject({
    code: 'INVALID_OPTION',
    message: expect.stringMatching(message),
  });
  expect(simulator.tunnels).toEqual([]);
});

describe('a changed building file', () => {
  const sensor = { id: 'hall', kind: 'Sensor', options: { ga: '2/1/0', dpt: '9.001' } };

  test('is loaded by itself, on the same tunnel, with all values and without a write', async () => {
    const house = await home([...DEVICES, sensor]);
    const service = await house.serve();
    house.simulator.write('2/1/0', 19, '9.001');
    await service.building.device('outside').set(21.5);
    await service.building.device('lamp').switchOn();
    const before = house.writes();

    // As an editor saves it.
    const added = { id: 'new', kind: 'BinarySwitch', options: { ga: '1/0/9' } };
    renameSync(house.file('next.yaml', buildingText([...DEVICES, sensor, added])), house.building);
    await until(() => expect(service.log.join()).toMatch(/Loaded .* again: 5 devices/));

    const [lamp, , outside, hall] = service.building.devices;
    expect([lamp.values.on, outside.state, hall.state]).toEqual([true, 21.5, 19]);
    expect(service.building.devices.flatMap(({ memory }) => memory.restored)).toEqual([]);
    await service.building.device('new').switchOn();
    expect(house.writes()).toEqual([...before, '1/0/9=01']);
    expect(service.connection.stats.reconnects).toBe(0);
  });

  test('that was saved while the service started is loaded too', async () => {
    const house = await home();
    const script = house.file(
      'saves.mjs',
      `import { writeFileSync } from 'node:fs';
       writeFileSync(${JSON.stringify(house.building)}, ${JSON.stringify(buildingText([sensor]))});
       export default () => {};`,
    );
    const service = await house.serve({ scripts: [script] });
    await vi.waitFor(() => expect(service.building.devices.map(({ id }) => id)).toEqual(['hall']), 10_000);
  });

  test('leaves no listener of the old building to act beside the new one while a part is slow to move', async () => {
    const house = await home([...DEVICES, sensor]);
    const scripts = [
      house.file(
        'acts.mjs',
        `export default ({ building, connection, log }) => {
           building.device('hall').on('change', () => connection.write('3/1/1', true, '1.007'));
           log('runs with', building.devices.length);
         };`,
      ),
      // It has no default export at first. So it is loaded again, and that waits until the test says so.
      house.file('slow.mjs', 'export let then; globalThis.holdUp = (hold) => (then = hold);'),
    ];
    const service = await house.serve({ scripts });
    const held = {};
    held.promise = new Promise((resolve) => (held.resolve = resolve));
    globalThis.holdUp((resolve) => held.promise.then(() => resolve({})));
    onTestFinished(() => {
      delete globalThis.holdUp;
    });
    house.file('building.yaml', buildingText([sensor]));
    const reloaded = service.reload();
    await until(() => expect(service.log.join()).toMatch(/runs with 1/));
    house.simulator.write('2/1/0', 19, '9.001');
    await until(() => expect(service.building.device('hall').state).toBe(19));
    held.resolve();
    await reloaded;
    await service.connection.write('1/0/9', true, '1.001');
    expect(house.writes().filter((write) => write.startsWith('3/'))).toEqual(['3/1/1=01']);
  });

  test('waits for a cover that is stopped by time', async () => {
    const options = { ga: '3/0/1', stop: '3/1/1', travelTime: 6000, startPosition: 0 };
    const blind = { id: 'blind', kind: 'Cover', options };
    const house = await home([blind]);
    const service = await house.serve();
    const moved = service.building.device('blind').setPosition(15);
    house.file('building.yaml', buildingText([blind, sensor]));
    await service.reload();
    // A loaded machine may be too late for the stop, but the reload must not be what ends the run.
    expect(await moved.catch(({ code }) => code)).not.toBe('DISPOSED');
    expect(service.building.devices).toHaveLength(2);
  });

  test('does not make the bridge forget which commands it has carried out', async () => {
    const [house, broker] = await Promise.all([home(), startBroker()]);
    const service = await house.serve({ mqtt: broker.url });
    await until(() => expect(service.health.broker).toBe(true));
    await service.building.device('lamp').switchOff();
    const toggle = () => broker.publish('knx/device/lamp/set', '{"toggle":true,"id":"a"}');
    const writes = () => house.writes().filter((write) => write.startsWith('1/'));
    toggle();
    await until(() => expect(writes()).toHaveLength(2));
    house.file('building.yaml', buildingText([...DEVICES, sensor]));
    await service.reload();
    toggle();
    broker.publish('knx/device/blind/set', '{"open":true}');
    await until(() => expect(house.writes()).toContain('3/0/1=00'));
    expect(writes()).toEqual(['1/0/1=00', '1/0/1=01']);
  });

  test.each([
    ['  - { kind: Lamp, options: {} }\n', /line 5/],
    ['  - { kind: ExposedValue, options: { ga: 5/0/1, dpt: "9.001", value: warm } }\n', /line 5/],
    ['  - [\n', /line \d/],
  ])('that is faulty is named with its line, and the old building runs on: %s', async (more, line) => {
    const house = await home();
    const service = await house.serve();
    const { building } = service;
    await building.device('outside').set(21.5);
    const before = house.writes();
    house.file('building.yaml', buildingText(DEVICES) + more);
    await expect(service.reload()).rejects.toThrow(line);
    expect(service.health).toMatchObject({
      healthy: false,
      problems: { building: expect.stringMatching(line) },
    });
    await building.device('lamp').switchOn();
    expect(house.writes()).toEqual([...before, '1/0/1=01']);

    house.file('building.yaml', `# as it was\n${buildingText(DEVICES)}`);
    await service.reload();
    expect([service.health.healthy, service.building === building]).toEqual([true, true]);
  });
});

describe('scripts', () => {
  test('one that fails is named, and the others run', async () => {
    const house = await home();
    const scripts = Object.entries({
      'throws.mjs': "export default () => { throw new Error('at once'); };",
      'rejects.cjs': "module.exports = async () => { await 0; throw new Error('later'); };",
      'empty.mjs': 'export const a = 1;',
      'waits.mjs': 'export default () => new Promise(() => {});',
      'works.mjs': "export default ({ building }) => building.device('lamp').switchOn();",
    }).map(([name, code]) => house.file(name, code));
    const service = await house.serve({ scripts: [join(house.folder, 'missing.mjs'), ...scripts] });
    await until(() => expect(house.writes()).toContain('1/0/1=01'));
    expect(service.health.problems.scripts.split('; ').sort()).toEqual([
      'empty.mjs: its default export must be a function',
      expect.stringMatching(/^missing.mjs: cannot read .* no such file/),
      'rejects.cjs: later',
      'throws.mjs: at once',
    ]);
  });

  test('each building gets a run of its own, whose signal ends it', async () => {
    const house = await home();
    const script = house.file(
      'runs.mjs',
      `import { setTimeout } from 'node:timers/promises';
       export default async ({ building, signal, log }) => {
         log(building.devices.length);
         signal.onabort = () => log.warn('over');
         await setTimeout(1e6, undefined, { signal });
       };`,
    );
    const service = await house.serve({ scripts: [script] });
    house.file('building.yaml', buildingText(DEVICES.slice(1)));
    await service.reload();
    expect(service.health.healthy).toBe(true);
    await service.close();
    expect(service.log.filter((line) => line.includes('runs.mjs'))).toEqual([
      'info: runs.mjs: 3',
      'warn: runs.mjs: over',
      'info: runs.mjs: 2',
      'warn: runs.mjs: over',
    ]);
  });
});
