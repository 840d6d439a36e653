import { expect, test } from 'vitest';
import * as classes from '../../src/devices/classes';
import { codeBlocks } from '../support/docs';
import { runProgram, typecheck } from '../support/process';

test('the examples of the devices’ pages print what they say', async () => {
  const pages = ['', '/lights', '/covers', '/thermostats', '/doors', '/values', '/datapoints', '/actuators'];
  const program = pages.flatMap((page) => codeBlocks(`docs/devices${page}.md`)).join('\n');
  const said = [...program.matchAll(/console\.log.*; \/\/ (.*)/g)].map(([, line]) => `${line}\n`).join('');
  expect(await runProgram(program)).toEqual({ status: 0, stdout: said, stderr: '' });
});

test('the devices load at first use, and neither their timers nor ignored promises outlast Disconnect', async () => {
  const { status, stdout } = await runProgram(`
    const { connect, Datapoint, Devices } = require('knxwire');
    console.log(Object.keys(require.cache).some((path) => path.endsWith('thermostat.js')));
    console.log(Object.entries(Devices).filter(([name, Class]) => Class.name === name).length);
    require('knxwire/simulator').startSimulator().then(async (simulator) => {
      const conn = await connect({ ipAddr: simulator.host, ipPort: simulator.port });
      const cover = new Devices.Cover({ ga: '5/0/0', stop: '5/0/1', position: { status_ga: '3/1/3' }, travelTime: 9e6 }, conn);
      const value = new Devices.ExposedValue({ ga: '5/0/2', dpt: '5', value: 1, cooldown: 9e6, interval: 9e6 }, conn);
      const clock = new Devices.Clock({ time: '5/0/3' }, conn);
      const point = new Datapoint({ ga: '5/0/4' }, conn);
      await cover.read();
      const ignore = () => [cover.setPosition(50), cover.read(), value.set(2), value.set(-1), clock.send(), point.read()];
      ignore();
      await point.write(true);
      conn.Disconnect(() => [ignore(), simulator.close()]);
    });
  `);
  expect({ status, stdout }).toEqual({ status: 0, stdout: `false\n${Object.keys(classes).length}\n` });
});

test('Datapoint and BinarySwitch tell the same as those of knx', async () => {
  const { stdout } = await runProgram(`
    const ours = require('knxwire');
    const stories = [require('knx'), ours].map(({ Datapoint, Devices }) => {
      const conn = ours.Connection({ ipAddr: '127.0.0.1', manualConnect: true, loglevel: 'error' });
      const story = [];
      const light = new Devices.BinarySwitch({ ga: '1/0/1', status_ga: '1/1/1' }, conn);
      const points = [undefined, 'DPT9.001', '5.001', '13.010'].map((dpt, i) => new Datapoint({ ga: '2/0/' + i, dpt }, conn));
      for (const emitter of [light, ...points]) {
        for (const name of ['event', 'change']) {
          emitter.on(name, function (...args) { story.push([name, args, String(this), this.dptid, this.dpt.id]); });
        }
      }
      const telegrams = { '1/0/1': '01', '1/1/1': '01', '2/0/0': '00', '2/0/1': '0c65', '2/0/2': '80', '2/0/3': 'ffffff00' };
      for (const evt of ['GroupValue_Read', 'GroupValue_Write', 'GroupValue_Response']) {
        for (const [ga, hex] of Object.entries(telegrams)) conn.emit('event_' + ga, evt, '1.1.5', Buffer.from(hex, 'hex'));
      }
      points[2].update(7);
      conn.close();
      return story;
    });
    console.log(JSON.stringify(stories));
  `);
  const [theirs, ours] = JSON.parse(stdout.trim().split('\n').at(-1));
  expect(theirs).toHaveLength(21);
  expect(ours).toEqual(theirs);
});

test('the compiler knows the values', async () => {
  const { status, stdout } = await typecheck({
    'program.mts': `
      import { Datapoint, Devices, type Connection, type DatapointOptions, type KnxValue } from 'knxwire';
      type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
      declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;
      declare const conn: Connection;

      const temperature = new Datapoint({ ga: '2/1/0', dpt: 'DPT9.001' }, conn);
      is<number>()(await temperature.read());
      is<number | null>()(temperature.current_value);
      temperature.on('change', (_old, value) => is<number | null>()(value));
      temperature.read((_src, value) => is<number | null>()(value));
      temperature.write(21.5);
      // @ts-expect-error
      temperature.write({ red: 255, green: 0, blue: 0 });
      // @ts-expect-error
      new Datapoint({ ga: '1/0/0', dpt: '232.600' }).write({ red: 255 });
      is<number | null | undefined>()(new Datapoint({ ga: '0/0/1', dpt: 'DPST-10-1' }).fields?.weekday);

      // As programs for knx have it.
      const options: DatapointOptions = { ga: '1/0/1', dpt: 'DPT1.001', autoread: true };
      const any: Datapoint[] = [new Datapoint(options), temperature];
      is<NonNullable<KnxValue>>()(await any[0].read());
      any[0].on('change', (_old: number, _value: number) => {});
      any[0].read((_src: string, _value: KnxValue) => {});
      class Mine extends Datapoint {}
      using mine = new Mine(options);

      const light: Devices.BinarySwitch = new Devices.BinarySwitch({ ga: '1/0/1' }, conn);
      light.on('change', (_old, on) => is<boolean | null>()(on));
      is<Date | null>()(new Devices.Sensor({ ga: '0/0/2', dpt: '11.001' }).state);
      const sensors: Devices.Sensor[] = [new Devices.Sensor({ ga: '2/1/0', dpt: '9.001' })];
      const cover: Devices.Cover = new Devices.Cover({ ga: '3/0/1' });
      cover.once('change', (_old, state) => is<Devices.CoverState>()(state));
      const exposed = new Devices.ExposedValue({ ga: '6/0/0', dpt: '16.001', value: 'text' });
      const offered: Devices.ExposedValue[] = [exposed];
      // @ts-expect-error
      exposed.set(5);
      // @ts-expect-error
      new Devices.Thermostat({ mode: '2/0/2' }).setMode('party');
      // @ts-expect-error
      new Devices.Dimmer({ brigthness: '1/0/12' });
    `,
  });
  expect(stdout).toBe('');
  expect(status).toBe(0);
});
