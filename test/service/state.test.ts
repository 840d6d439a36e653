import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Control } from '../../src/building/control';
import { Connection } from '../../src/connection';
import { DataFolder } from '../../src/service/data/folder';
import { KeptState } from '../../src/service/data/state';
import { scratch } from '../support/process';
import { opened } from '../support/simulated';
import { buildingText, DEVICES, home, until } from './support';

const VERSION_1 = join(__dirname, 'fixtures/data-1');

const shown = ({ building }) =>
  building.devices.map(({ values }) => values.on ?? values.position ?? values.value ?? null);
const marked = ({ building }) => building.devices.map(({ memory }) => memory.restored.join());

test('what the bus cannot tell is there after a restart, in a private folder, and nothing is sent for it', async () => {
  const sensor = { id: 'hall', kind: 'Sensor', options: { ga: '2/1/0', dpt: '9.001' } };
  const house = await home([...DEVICES, sensor]);
  const first = await house.serve({ data: house.data });
  house.simulator.write('2/1/0', 19, '9.001');
  await first.building.device('lamp').switchOn();
  await first.building.device('outside').set(21.5);
  await first.building.device('blind').close();
  await first.close();
  const before = house.writes();

  const second = await house.serve({ data: house.data });
  expect(shown(second)).toEqual([true, 100, 21.5, null]);
  house.simulator.read('5/0/0');
  await until(() =>
    expect(house.bus.find(({ service }) => service === 'GroupValue_Response').data).toEqual(
      Buffer.from('0c33', 'hex'),
    ),
  );
  expect(house.writes()).toEqual(before);
  expect([house.data, join(house.data, 'state.json')].map((path) => statSync(path).mode & 0o777)).toEqual([
    0o700, 0o600,
  ]);
});

test('a folder of version 1 opens, and each value is marked until the bus confirms it', async () => {
  const house = await home();
  cpSync(VERSION_1, house.data, { recursive: true });
  const service = await house.serve({ data: house.data });
  expect([shown(service), marked(service)]).toEqual([
    [true, 40, 21.5],
    ['on', 'position', 'value'],
  ]);

  house.file('building.yaml', buildingText(DEVICES.map((device) => ({ ...device, room: 'Hall' }))));
  await service.reload();
  expect([shown(service), marked(service)]).toEqual([
    [true, 40, 21.5],
    ['on', 'position', 'value'],
  ]);
  expect(house.writes()).toEqual([]);

  house.simulator.write('1/0/1', true, '1.001');
  await service.building.device('outside').set(21.5);
  await service.building.device('blind').open();
  await until(() => expect(marked(service)).toEqual(['', '', '']));
  expect(house.writes()).toEqual(['5/0/0=0c33', '3/0/1=00']);
});

test('a device that is wired otherwise now, or is guarded, takes no kept value', async () => {
  const [lamp, blind, outside] = DEVICES;
  const house = await home([
    { ...lamp, purpose: 'stove' },
    { ...blind, options: { ...blind.options, ga: '3/0/2' } },
    { ...outside, options: { ...outside.options, dpt: '7.001' } },
  ]);
  cpSync(VERSION_1, house.data, { recursive: true });
  const service = await house.serve({ data: house.data });
  expect(shown(service)).toEqual([null, null, 5]);
  await until(() => expect(house.writes()).toEqual(['5/0/0=0005']));
});

test('a kept state that an editor saved with a byte-order mark still opens', async () => {
  const house = await home();
  cpSync(VERSION_1, house.data, { recursive: true });
  const file = join(house.data, 'state.json');
  writeFileSync(file, `\ufeff${readFileSync(file, 'utf8')}`);
  expect(shown(await house.serve({ data: house.data }))).toEqual([true, 40, 21.5]);
});

test('a read-only run forgets nothing', async () => {
  const house = await home();
  cpSync(VERSION_1, house.data, { recursive: true });
  await (await house.serve({ data: house.data, readOnly: true })).close();
  expect(shown(await house.serve({ data: house.data }))).toEqual([true, 40, 21.5]);
});

test("a front end's values are restored without an event, and only where nothing newer is known", async () => {
  const house = await home();
  const { connection } = await opened(house.spec);
  const devices = [
    ...DEVICES,
    { id: 'told', kind: 'BinarySwitch', options: { ga: '1/0/2', status_ga: '1/1/2' } },
  ];
  const control = new Control(connection, { plan: { devices } });
  onTestFinished(() => control.close());
  const told = [];
  control.attach({ name: 'a test' }).watch({
    change: ({ device }) => told.push(`change ${device.id}`),
    restored: ({ device, restored }) => told.push(`${device.id} [${restored}]`),
  });
  const offers = [
    ['outside', { value: 'warm' }],
    ['outside', { value: 21.5 }],
    ['outside', { value: 3 }],
    ['told', { on: true }],
    ['none', {}],
  ];
  expect(offers.map(([id, values]) => control.restore(id, values))).toEqual([
    false,
    true,
    false,
    false,
    false,
  ]);
  await control.building.device('outside').set(21.5);
  expect(told).toEqual(['outside [value]', 'outside []']);
});

test.each([
  '',
  '{"format":"knxwire-state","vers',
  '[]',
  '{"format":"knxwire-state","version":1,"devices":[]}',
])('the damaged file %j is put aside', async (text) => {
  const house = await home();
  mkdirSync(house.data);
  const file = house.file('data/state.json', text);
  const service = await house.serve({ data: house.data });
  expect([service.health.healthy, readFileSync(`${file}.damaged`, 'utf8')]).toEqual([true, text]);
  expect(service.log.join()).toMatch(/warn: .*state.json is damaged/);
});

test('a file of a later version is named, and left as it is', async () => {
  const house = await home();
  mkdirSync(house.data);
  const text = '{"format":"knxwire-state","version":2}';
  const file = house.file('data/state.json', text);
  const service = await house.serve({ data: house.data });
  await service.building.device('lamp').switchOn();
  expect(service.health.problems).toEqual({ 'data/state': expect.stringMatching(/later knxwire/) });
  await service.close();
  expect(readFileSync(file, 'utf8')).toBe(text);
});

test('a value that keeps changing is written once a minute, and a write that fails is named and tried again', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const problems = [];
  const data = new DataFolder(
    join(scratch(), 'data'),
    () => {},
    (_file, problem) => problems.push(problem),
  );
  const path = join(data.path, 'state.json');
  const connection = new Connection({ ipAddr: '127.0.0.1', manualConnect: true });
  const plan = {
    devices: [{ id: 'a', kind: 'ExposedValue', options: { ga: '5/0/0', dpt: '7.001', sendOnChange: false } }],
  };
  const control = new Control(connection, { plan });
  (await KeptState.open(data)).follow(control);
  const write = vi.spyOn(data.file('state', 1), 'write');
  const pass = async (seconds: number, each = (_second: number) => {}) => {
    for (let second = 0; second < seconds; second++) {
      each(second);
      vi.advanceTimersByTime(1000);
      await write.mock.results.at(-1)?.value.catch(() => {});
      await new Promise((next) => setImmediate(next));
    }
  };

  await pass(180, (second) => control.building.device('a').set(second));
  expect(write).toHaveBeenCalledTimes(3);
  await pass(600);
  expect([write.mock.calls.length, readFileSync(path, 'utf8')]).toEqual([
    4,
    expect.stringContaining('"00b3"'),
  ]);

  rmSync(path);
  mkdirSync(path);
  control.building.device('a').set(1);
  await pass(2);
  expect(problems.at(-1)).toMatch(/cannot write/);
  rmSync(path, { recursive: true });
  await pass(60);
  expect([problems.at(-1), existsSync(path)]).toEqual([undefined, true]);

  // After a stop the file may be the next service's.
  rmSync(path);
  mkdirSync(path);
  control.building.device('a').set(2);
  await data.close();
  expect(problems.at(-1)).toMatch(/cannot write/);
  rmSync(path, { recursive: true });
  await pass(120);
  expect(existsSync(path)).toBe(false);
  await control.close();
});

test('a second service does not start on the same folder, and a start that failed does not hold it', async () => {
  const house = await home();
  await expect(house.serve({ data: house.data, building: { devices: [{ kind: 'Lamp' }] } })).rejects.toThrow(
    'Lamp',
  );
  const first = await house.serve({ data: house.data });
  await expect(house.serve({ data: house.data })).rejects.toThrow('another knxwire runs on the data folder');
  await first.close();
  expect((await house.serve({ data: house.data })).health.healthy).toBe(true);
});
