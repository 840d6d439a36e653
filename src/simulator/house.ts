import { guarded } from '../common/emitter';
import type { AddressDirectory } from '../frames/directory';
import type { Actuators } from './actuators';
import type { ActuatorOptions, VirtualActuator } from './actuators/types';
import type { Context } from './context';
import { seededRandom } from './random';
import type { Values } from './values';

export interface House {
  stop(): void;
}

/** What a habit of a lively house can do. */
interface Life {
  readonly actuator: VirtualActuator;
  random(this: void): number;
  /** Sends a command, as a wall switch does. */
  press(this: void, address: string, value: unknown): void;
}

interface Fixture extends ActuatorOptions {
  readonly room: string;
  readonly range: string;
  readonly names: Readonly<Record<string, string>>;
  /** What happens about every so many milliseconds, if the house is lively. */
  readonly habits: readonly (readonly [interval: number, act: (life: Life) => void])[];
}

/** A sensor's next reading: a random step within its range. */
function drifting(key: string, step: number, min: number, max: number): (life: Life) => void {
  return ({ actuator, random }) => {
    const next = (actuator.state[key] as number) + (random() * 2 - 1) * step;
    actuator.operate({ [key]: Math.round(Math.min(max, Math.max(min, next)) * 10) / 10 });
  };
}

function light(number: number, room: string): Fixture {
  const name = `${room} light`;
  const [ga, status_ga] = [`1/0/${number}`, `1/1/${number}`];
  return {
    kind: 'BinarySwitch',
    name,
    room,
    source: '1.1.1',
    range: 'Lights',
    options: { ga, status_ga },
    names: { [ga]: name, [status_ga]: `${name} status` },
    habits: [[7000, ({ actuator, press }) => press(ga, !actuator.state.on)]],
  };
}

const FIXTURES: readonly Fixture[] = [
  light(1, 'Living room'),
  light(2, 'Kitchen'),
  {
    kind: 'Dimmer',
    name: 'Dining light',
    room: 'Kitchen',
    source: '1.1.2',
    range: 'Lights',
    options: {
      ga: '1/0/10',
      status_ga: '1/1/10',
      dim: '1/0/11',
      brightness: { ga: '1/0/12', status_ga: '1/1/12' },
    },
    names: { '1/0/11': 'Dining light dimming' },
    habits: [[11_000, ({ press, random }) => press('1/0/12', Math.round(random() * 10) * 10)]],
  },
  {
    kind: 'Thermostat',
    name: 'Living room',
    room: 'Living room',
    source: '1.1.3',
    range: 'Heating',
    options: {
      temperature: '2/1/0',
      setpoint: { ga: '2/0/1', status_ga: '2/1/1' },
      mode: { ga: '2/0/2', status_ga: '2/1/2' },
      valve: '2/1/3',
    },
    names: {
      '2/1/0': 'Living room temperature',
      '2/0/1': 'Living room set point',
      '2/1/1': 'Living room set point status',
      '2/1/3': 'Living room valve',
    },
    habits: [
      [
        2000,
        (life) => {
          const { temperature, setpoint } = life.actuator.state as { temperature: number; setpoint: number };
          if (temperature === setpoint && setpoint >= 0 && setpoint <= 40)
            drifting('temperature', 0.3, setpoint - 1, setpoint + 1)(life);
        },
      ],
    ],
  },
  {
    kind: 'Sensor',
    name: 'Living room humidity',
    room: 'Living room',
    source: '1.1.3',
    range: 'Heating',
    options: { ga: '2/1/4', dpt: '9.007' },
    state: { value: 45 },
    names: { '2/1/4': 'Living room humidity' },
    habits: [[6000, drifting('value', 1.5, 35, 60)]],
  },
  {
    kind: 'Cover',
    name: 'Blind',
    room: 'Living room',
    source: '1.1.4',
    range: 'Blinds',
    options: {
      ga: '3/0/1',
      step: '3/0/2',
      position: { ga: '3/0/3', status_ga: '3/1/3' },
      tilt: { ga: '3/0/4', status_ga: '3/1/4' },
    },
    quirks: { reportEvery: 10 },
    names: {
      '3/0/1': 'Blind up/down',
      '3/0/2': 'Blind step/stop',
      '3/0/4': 'Blind slats',
      '3/1/4': 'Blind slats status',
    },
    habits: [[40_000, ({ press, random }) => press('3/0/3', Math.round(random() * 4) * 25)]],
  },
  {
    kind: 'Weather',
    name: 'Weather station',
    room: 'Garden',
    source: '1.1.5',
    range: 'Weather',
    options: { temperature: '4/1/0', brightness: '4/1/1', windSpeed: '4/1/2' },
    names: { '4/1/0': 'Outside temperature', '4/1/1': 'Outside brightness', '4/1/2': 'Wind speed' },
    habits: [
      [5000, drifting('temperature', 0.3, 5, 20)],
      [4000, drifting('brightness', 1500, 2000, 60_000)],
      [1500, drifting('windSpeed', 0.8, 0, 12)],
    ],
  },
];

/** The devices that fit the house's actuators. */
export const HOUSE_DEVICES = FIXTURES.map(({ kind, name, room, options }) => ({ kind, name, room, options }));

const addressesIn = (options: unknown): string[] => JSON.stringify(options).match(/\d+\/\d+\/\d+/g) ?? [];

/** Puts the house's actuators on the bus, save those that would use an address which is taken. */
export function buildHouse(
  { speed, lively }: { speed: number; lively: boolean },
  actuators: Actuators,
  values: Values,
  directory: AddressDirectory,
  context: Context,
): House {
  const random = seededRandom(context.faults.now.seed, 'house');
  const timers: NodeJS.Timeout[] = [];
  const taken = (fixture: Fixture): boolean =>
    addressesIn(fixture.options).some((address) => directory.get(address));
  const gone = FIXTURES.filter(taken);
  // The room's controller and its humidity sensor are one device.
  const displaced = (fixture: Fixture): boolean =>
    gone.includes(fixture) || (fixture.range === 'Heating' && gone.some(({ range }) => range === 'Heating'));
  let stopped = false;

  for (const fixture of FIXTURES.filter((each) => !displaced(each))) {
    const { room: _room, range, names, habits, ...options } = fixture;
    const actuator = actuators.add({ ...options, speed }, { range, names });
    const press = (address: string, value: unknown): void => values.press(address, value, options.source!);
    for (const [interval, act] of lively ? habits : []) {
      const live = (): void =>
        guarded(
          (error) => stopped || context.report(error),
          () => actuators.all.includes(actuator) && act({ actuator, random, press }),
        );
      timers.push(setInterval(live, (interval * (0.75 + random() / 2)) / speed));
    }
  }

  return {
    stop() {
      stopped = true;
      for (const timer of timers) clearInterval(timer);
    },
  };
}
