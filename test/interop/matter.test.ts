// The service as a Matter bridge, with controllers of matter.js in another process. The tests build on each other,
// since each start takes seconds. MATTER_KILLS says how often the service is killed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { startSimulator } from '../../src/simulator';
import { inPrivateNetwork } from '../support/private-network';
import { CLI } from '../support/process';
import { startControllers } from './matter/controllers';
import { DEVICES } from './matter/house';
import { COMMANDS, GROUPS, WRITES } from './matter/requests';

const KILLS = Number(process.env.MATTER_KILLS ?? 3);
const TOKEN = 'a-token-for-the-owner-of-this-test';
const PATIENT = { timeout: 120_000, interval: 50 };

inPrivateNetwork(__filename, () => {
  const folder = mkdtempSync(join(tmpdir(), 'knxwire-'));
  const stored = join(folder, 'data/matter.json');
  const controllers = startControllers();
  let simulator, service;
  let printed = '';
  /** What the service has written to the bus, as `address bytes`. */
  const bus: string[] = [];

  const plan = (devices) =>
    writeFileSync(join(folder, 'building.json'), JSON.stringify({ version: 1, devices }));
  function serve() {
    printed = '';
    // matter.js would obey these.
    const env = { PATH: process.env.PATH, HOME: folder, KNX_TOKEN: TOKEN, MATTER_NETWORK_PORT: '5599' };
    service = spawn(process.execPath, [CLI, 'serve'], { cwd: folder, env });
    for (const stream of [service.stdout, service.stderr]) stream.on('data', (text) => (printed += text));
  }
  const end = (signal) => (service.kill(signal), once(service, 'close'));
  const prints = (pattern) => vi.waitFor(() => printed.match(pattern) ?? expect.fail(printed), PATIENT);
  const owner = async (path, body?) => {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const request = { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) };
    return (await fetch(`http://127.0.0.1:8671/api/${path}`, request)).json() as any;
  };
  const shows = (expected, names = ['first']) =>
    vi.waitFor(async () => {
      for (const name of names) expect(await controllers.show(name), name).toMatchObject(expected);
    }, PATIENT);
  const reachable = (reachable) => ({ bridgedDeviceBasicInformation: { reachable } });
  const identities = async (name) =>
    Object.values<any>(await controllers.show(name))
      .map(({ number, type, bridgedDeviceBasicInformation: { uniqueId } }) => `${number} ${type} ${uniqueId}`)
      .sort();
  const subscribed = (index) =>
    vi.waitUntil(() => readFileSync(stored, 'utf8').includes(`"subscriptions.${index}"`), PATIENT);
  const BOTH = ['first', 'second'];

  beforeAll(async () => {
    simulator = await startSimulator({ house: false });
    const QUIRKS = { Dimmer: { lateStatus: 500 }, Heating: { limits: { setpoint: [7, 24] } } };
    for (const { name, kind, options } of DEVICES)
      simulator.addActuator({ name, kind, options, speed: 100, quirks: QUIRKS[name] });
    simulator.on('telegram', ({ origin, service, destination, data }) => {
      if (origin !== 'device' && /write/i.test(service))
        bus.push(`${destination} ${Buffer.from(data).toString('hex')}`);
    });
    plan(DEVICES);
    const settings = {
      gateway: `127.0.0.1:${simulator.port}`,
      building: 'building.json',
      data: 'data',
      web: 8671,
    };
    const matter = { matter: true, 'matter-guarded': ['Lock', 'garage'] };
    writeFileSync(join(folder, 'knxwire.yaml'), JSON.stringify({ ...settings, ...matter }));
    serve();
  });

  afterAll(async () => {
    controllers.close();
    await end('SIGKILL');
    await simulator.close();
    rmSync(folder, { recursive: true });
  });

  describe('one service', { timeout: 200_000 }, () => {
    test('pairs by the printed code, and offers what is sure, shown and not guarded', async () => {
      const [code] = await prints(/\d{4}-\d{3}-\d{4}/);
      await controllers.pair('first', code);
      await subscribed(1);
      const types = Object.entries<any>(await controllers.show('first')).map(([label, { type }]) => [
        label,
        type,
      ]);
      expect(Object.fromEntries(types)).toEqual({
        Socket: 'OnOffPlugInUnit',
        Lamp: 'OnOffLight',
        Dimmer: 'DimmableLight',
        Heater: 'DimmablePlugInUnit',
        White: 'ColorTemperatureLight',
        Strip: 'ExtendedColorLight',
        Blind: 'WindowCovering',
        Shutter: 'WindowCovering',
        Heating: 'Thermostat',
        Climate: 'Thermostat',
        Fan: 'Fan',
        Evening: 'OnOffPlugInUnit',
        Lock: 'DoorLock',
        Garage: 'DoorLock',
        Temperature: 'TemperatureSensor',
        Humidity: 'HumiditySensor',
        Window: 'ContactSensor',
        Motion: 'OccupancySensor',
        Leak: 'WaterLeakDetector',
        Bell: 'GenericSwitch',
        'Roof brightness': 'LightSensor',
        'Roof pressure': 'PressureSensor',
        'Roof rain': 'ContactSensor',
      });
      expect(bus).toEqual([]);
      expect(statSync(stored).mode & 0o777).toBe(0o600);
      expect(readdirSync(folder).sort()).toEqual(['building.json', 'data', 'knxwire.yaml']);
    });

    test('each command that an endpoint accepts gives its telegrams, or an error and none', async () => {
      const before = readFileSync(stored, 'utf8');
      for (const label of Object.keys(await controllers.show('first'))) {
        const accepted = await controllers.accepted('first', label);
        const grouped = accepted.some((path) => path.startsWith('groups.'));
        const rows = [...(COMMANDS[label] ?? COMMANDS.others), ...(grouped ? GROUPS : [])];
        for (const [path, fields, expected] of rows) {
          bus.length = 0;
          const status = await controllers.invoke('first', label, path, fields);
          const wanted = typeof expected === 'string' ? [expected, []] : ['Success', expected];
          expect.soft([status, bus], `${label} ${path}`).toEqual(wanted);
        }
        expect.soft(new Set(rows.map(([path]) => path)), label).toEqual(new Set(accepted));
      }
      expect(JSON.parse(readFileSync(stored, 'utf8'))).toEqual(JSON.parse(before));
    });

    test('each write gives its telegrams, or an error and none', async () => {
      for (const [label, path, value, expected] of WRITES) {
        bus.length = 0;
        const status = await controllers.write('first', label, path, value);
        const wanted = typeof expected === 'string' ? [expected, []] : ['Success', expected];
        expect.soft([status, bus], `${label} ${path} ${value}`).toEqual(wanted);
      }
      // The last write asked for more than the actuator allows.
      await shows({ Heating: { thermostat: { occupiedHeatingSetpoint: 2400 } } });
      expect(printed).not.toContain('cannot show');
    });

    test('what the bus refuses fails at the controller, and changes nothing', async () => {
      await controllers.invoke('first', 'Socket', 'onOff.off');
      await controllers.invoke('first', 'Blind', 'windowCovering.goToLiftPercentage', {
        liftPercent100thsValue: 0,
      });
      const calm = {
        Socket: { onOff: { onOff: false } },
        Blind: {
          windowCovering: { currentPositionLiftPercent100ths: 0, targetPositionLiftPercent100ths: 0 },
        },
        Heating: { thermostat: { occupiedHeatingSetpoint: 2400 } },
        Fan: { fanControl: { percentSetting: 0 } },
      };
      await shows(calm);
      simulator.setFaults({ confirmation: 'negative' });
      const statuses = [
        await controllers.invoke('first', 'Socket', 'onOff.on'),
        await controllers.invoke('first', 'Blind', 'windowCovering.downOrClose'),
        await controllers.write('first', 'Heating', 'thermostat.occupiedHeatingSetpoint', 1800),
        await controllers.write('first', 'Fan', 'fanControl.percentSetting', 100),
      ];
      simulator.setFaults({ confirmation: 'positive' });
      expect(statuses).toEqual(Array(4).fill('Failure'));
      // A later report would have brought any change along.
      simulator.actuator('Humidity').operate({ value: 61 });
      await shows({ Humidity: { relativeHumidityMeasurement: { measuredValue: 6100 } } });
      expect(await controllers.show('first')).toMatchObject(calm);
    });

    test('the owner lets a second controller in, and both follow the bus without a telegram', async () => {
      expect(await owner('matter')).toMatchObject({
        online: true,
        devices: 23,
        controllers: [{ label: 'first' }],
      });
      expect((await owner('matter')).code).toBeUndefined();
      printed = '';
      await owner('matter/open', {});
      await controllers.pair('second', (await owner('matter')).code.qr);
      await subscribed(2);
      await vi.waitFor(async () => expect((await owner('matter')).code).toBeUndefined(), PATIENT);
      expect(printed).not.toMatch(/\d{4}-\d{3}-\d{4}/);

      bus.length = 0;
      simulator.write('1/0/1', true, '1.001');
      simulator.write('1/0/4', 40, '5.001');
      simulator.write('1/0/14', 60, '5.001');
      simulator.write('1/0/19', 19.5, '9.001');
      simulator.write('1/0/24', 2, '5.100');
      for (const address of ['1/1/32', '1/1/33', '1/1/34', '1/1/35', '1/1/35'])
        simulator.write(address, true, '1.001');
      simulator.write('1/1/30', 400, '9.001');
      await shows(
        {
          Socket: { onOff: { onOff: true } },
          Dimmer: { onOff: { onOff: true }, levelControl: { currentLevel: 102 } },
          Blind: {
            windowCovering: { currentPositionLiftPercent100ths: 6000, targetPositionLiftPercent100ths: 6000 },
          },
          Heating: { thermostat: { occupiedHeatingSetpoint: 1950 } },
          Fan: { fanControl: { fanMode: 2, percentCurrent: 66, speedCurrent: 2 } },
          Window: { booleanState: { stateValue: false } },
          Motion: { occupancySensing: { occupancy: { occupied: true } } },
          Leak: { booleanState: { stateValue: true } },
          Temperature: { temperatureMeasurement: { measuredValue: 32_767 } },
        },
        BOTH,
      );
      const events: string[] = [];
      await vi.waitUntil(async () => events.push(...(await controllers.events())) >= 8, PATIENT);
      const press = ['second Bell initialPress', 'second Bell shortRelease'];
      expect(events.filter((event) => event.startsWith('second'))).toEqual([...press, ...press]);
      expect(bus).toEqual([]);
    });

    test('devices are unreachable during an outage, and right after it', async () => {
      simulator.setFaults({ noFreeTunnel: true });
      simulator.hangUp();
      await shows({ Socket: reachable(false), Shutter: reachable(false), Window: reachable(false) }, BOTH);
      expect(await controllers.invoke('second', 'Lamp', 'onOff.on')).toBe('Failure');
      simulator.write('1/0/1', false, '1.001');
      simulator.setFaults({ noFreeTunnel: false });
      await shows(
        { Socket: { ...reachable(true), onOff: { onOff: false } }, Shutter: reachable(true) },
        BOTH,
      );
      expect(bus).toEqual([]);
    });

    test('endpoints stay themselves through a reload that renames, reorders, removes and brings back', async () => {
      const before = await identities('first');
      const changing = (name, change) =>
        DEVICES.map((each) => (each.name === name ? { ...each, ...change(each) } : each));
      plan(
        changing('Lamp', () => ({ name: 'Wohnzimmer Deckenleuchte Süd-Ost' }))
          .slice(1)
          .toReversed(),
      );
      await shows({ 'Wohnzimmer Deckenleuchte Süd-Os': {} });
      expect(await identities('first')).toEqual(before.filter((line) => !line.startsWith('2 ')));
      plan(DEVICES.toReversed());
      await shows({ Lamp: reachable(true), Socket: reachable(true) }, BOTH);
      plan(changing('White', ({ options }) => ({ options: { ...options, maxKelvin: 5000 } })).toReversed());
      await shows({ White: { colorControl: { colorTempPhysicalMinMireds: 200 } } }, BOTH);
      expect(await identities('first')).toEqual(before);
      expect(await controllers.invoke('first', 'Socket', 'onOff.on')).toBe('Success');
      expect(bus).toEqual(['1/0/1 01']);
      expect(printed).not.toContain('cannot show');
    });

    test(
      'both controllers are right after kills in a storm of changes',
      { timeout: 90_000 * KILLS },
      async () => {
        const before = await identities('first');
        let count = 0;
        for (let kill = 1; kill <= KILLS; kill++) {
          const storm = setInterval(() => {
            simulator.write('1/0/1', ++count % 2 === 0, '1.001');
            simulator.write('1/1/30', count % 100, '9.001');
          }, 20);
          await sleep(300 + 137 * (kill % 5));
          await end('SIGKILL');
          serve();
          // Every third kill comes just when the node has opened its port, and is calling its controllers back.
          if (kill % 3 === 2 && kill < KILLS) {
            const listens = () => readFileSync('/proc/net/udp', 'utf8').includes(':15A4 ');
            await vi.waitUntil(listens, { ...PATIENT, interval: 5 });
            await sleep(100 + 20 * kill++);
            await end('SIGKILL');
            // Without these, the controllers would show old states until their subscriptions time out.
            expect(readFileSync(stored, 'utf8').match(/"subscriptions\.\d":\{"/g)).toHaveLength(2);
            serve();
          }
          await prints(/bridge is online/);
          clearInterval(storm);
          simulator.write('1/0/1', kill % 2 === 0, '1.001');
          simulator.write('1/1/30', -kill, '9.001');
          await shows(
            {
              Socket: { ...reachable(true), onOff: { onOff: kill % 2 === 0 } },
              Temperature: { temperatureMeasurement: { measuredValue: -100 * kill } },
            },
            BOTH,
          );
          expect(printed).not.toMatch(/\d{4}-\d{3}-\d{4}/);
        }
        expect(await identities('second')).toEqual(before);
        expect(await controllers.invoke('second', 'Lamp', 'onOff.on')).toBe('Success');
      },
    );

    test('the owner removes the controllers, and after the last one there is a new code', async () => {
      const { passcode } = JSON.parse(readFileSync(stored, 'utf8')).node['root.commissioning'];
      await owner('matter/remove', { index: 1 });
      expect((await owner('matter')).controllers).toMatchObject([{ label: 'second' }]);
      expect(await controllers.invoke('second', 'Lamp', 'onOff.off')).toBe('Success');
      await owner('matter/remove', { index: 2 });
      const [code] = await prints(/\d{4}-\d{3}-\d{4}/);
      expect(await owner('matter')).toMatchObject({ controllers: [], code: { manual: code } });
      expect(JSON.parse(readFileSync(stored, 'utf8')).node['root.commissioning'].passcode).not.toBe(passcode);
    });

    test('it ends on SIGTERM; damaged pairings are named, stop nothing else, and stay until a reset', async () => {
      expect(await end('SIGTERM')).toEqual([0, null]);
      const damaged = readFileSync(stored, 'utf8').replace('"discriminator":', '"discriminator":1');
      writeFileSync(stored, damaged);
      serve();
      await prints(/matter.json are damaged; restore/);
      const failed = { online: false, problem: expect.stringContaining('damaged') };
      await vi.waitFor(async () => expect(await owner('matter')).toMatchObject(failed), PATIENT);
      expect(readFileSync(stored, 'utf8')).toBe(damaged);
      await owner('matter/reset', {});
      expect(existsSync(stored)).toBe(false);
      await prints(/\d{4}-\d{3}-\d{4}/);
    });
  });
});
