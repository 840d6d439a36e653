// A home as release 1.2.0 stored it. The files of its data folder are opened by the tests of their parts.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { loadBuilding, planBuilding, readPlan } from '../../src/building';
import { readBuildingFile } from '../../src/building/file/read';
import { updateBuilding } from '../../src/building/file/update';
import { register } from '../../src/cli/commands/serve';
import { Connection } from '../../src/connection';
import { loadAddressBook } from '../../src/ets';
import { runHere } from '../cli/run-here';

const inHome = (name: string) => join(__dirname, 'fixtures/home-1.2.0', name);
const BUILDING = inHome('building.yaml');

test('its building file opens with every key, and each device loads', async () => {
  expect(await readPlan(BUILDING)).toEqual(parse(readFileSync(BUILDING, 'utf8')));
  const connection = new Connection({ ipAddr: '127.0.0.1', manualConnect: true });
  const building = await loadBuilding(BUILDING, connection);
  onTestFinished(() => building.dispose());
  const ids = (wanted) => building.devices.filter(wanted).map(({ id }) => id);
  expect(ids((device) => device.describe().guarded)).toEqual(['garage', 'barrier', 'front-door']);
  expect([ids(({ favourite }) => favourite), ids(({ hidden }) => hidden)]).toEqual([['1-0-1'], ['4-1-5']]);
});

test('its checksums still tell an edited purpose from one that ETS has changed', async () => {
  const ets = readFileSync(inHome('house.csv'), 'utf8').replaceAll('Kitchen light', 'Kitchen socket');
  const book = await loadAddressBook(Buffer.from(ets));
  const { text } = updateBuilding(await readBuildingFile(BUILDING), planBuilding(book), book);
  expect(parse(text).devices.slice(0, 2)).toMatchObject([
    { id: '1-0-1', purpose: 'socket', favourite: true },
    { id: '2-0-1', purpose: 'awning' },
  ]);
});

test('serve takes every key of its settings', async () => {
  let flags;
  const { stderr } = await runHere(
    (program) => {
      register(program);
      program.commands[0].action((given) => void (flags = given));
    },
    ['serve', '--config', inHome('knxwire.yaml')],
  );
  expect(stderr).toBe('');
  expect(flags).toMatchObject({
    gateway: '127.0.0.1:3672',
    project: inHome('house.csv'),
    building: BUILDING,
    data: inHome('../data-1'),
    readOnly: true,
    scripts: [inHome('wind.mjs'), inHome('night.mjs')],
    web: 8080,
    webHost: '0.0.0.0',
    webName: ['house.example'],
    mqtt: 'mqtt://127.0.0.1',
    homeAssistant: true,
    watchDevices: true,
    listen: '0.0.0.0:3671',
    allow: ['192.168.1.0/24', '127.0.0.1'],
    tunnels: 8,
    listenPhysAddr: '1.1.240',
    listenName: 'Home',
    listenRouting: true,
    listenDiscovery: false,
    reportOutages: true,
    clientKeyring: inHome('clients.knxkeys'),
    allowPlain: true,
    matter: true,
    matterRooms: ['Kitchen', 'Ground floor'],
    matterGuarded: ['garage'],
    matterInvertCovers: true,
    matterPort: 5541,
    matterInterface: 'lo',
    metrics: 9464,
    metricsHost: '0.0.0.0',
    metricsName: ['metrics.example'],
    record: inHome('bus.xml'),
    maxSize: 50_000_000,
    keep: 3,
  });
});
