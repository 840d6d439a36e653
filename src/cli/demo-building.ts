import type { BuildingSource } from '../building';
import type { ActuatorOptions } from '../simulator';
import { HOUSE_DEVICES } from '../simulator/house';

/** A command address in the main group 5, and its status. */
const pair = (number: number): { ga: string; status_ga: string } => ({
  ga: `5/0/${number}`,
  status_ga: `5/1/${number}`,
});

/** What the demo adds to the simulator's house, so that the Rooms view has more kinds to show. */
const MORE: readonly (ActuatorOptions & { room: string; doubt?: string })[] = [
  {
    kind: 'Fan',
    name: 'Cooker hood',
    room: 'Kitchen',
    options: { ...pair(1), speed: pair(2) },
  },
  {
    kind: 'Sensor',
    name: 'Kitchen window',
    room: 'Kitchen',
    options: { ga: '5/1/3', dpt: '1.019' },
  },
  {
    kind: 'Light',
    name: 'Bedside lamp',
    room: 'Bedroom',
    options: { ...pair(10), brightness: pair(11), rgb: pair(12) },
    state: { brightness: 35, rgb: { red: 255, green: 160, blue: 70 } },
  },
  {
    kind: 'Cover',
    name: 'Shutter',
    room: 'Bedroom',
    options: { ga: '5/0/13', stop: '5/0/14', position: pair(15) },
    state: { position: 60 },
    quirks: { reportEvery: 10 },
  },
  {
    kind: 'Scene',
    name: 'Good night',
    room: 'Bedroom',
    options: { ga: '5/0/16', scene: 1 },
    effects: { 'Bedside lamp': { brightness: 5 }, Shutter: { position: 100 } },
  },
  {
    kind: 'BinarySwitch',
    name: 'Pond pump',
    room: 'Garden',
    options: pair(20),
    doubt: 'Names; but the project gives 5/0/20 no type',
  },
];

export const DEMO_ACTUATORS: readonly ActuatorOptions[] = MORE.map(
  ({ room: _room, doubt: _doubt, ...actuator }) => actuator,
);

const ROOMS = ['Living room', 'Kitchen', 'Bedroom', 'Garden'];

/** By the last word of a name. */
const PURPOSES: Record<string, string> = {
  light: 'light',
  Blind: 'blind',
  Shutter: 'shutter',
  window: 'window',
  pump: 'pump',
};

export const DEMO_BUILDING = {
  devices: [
    ...HOUSE_DEVICES,
    ...MORE.map(({ kind, name, room, options, doubt }) => ({
      kind,
      name,
      room,
      options,
      sure: !doubt,
      why: doubt,
    })),
  ]
    .map((device) => ({ ...device, purpose: PURPOSES[device.name!.split(' ').at(-1)!] }))
    .sort((a, b) => ROOMS.indexOf(a.room) - ROOMS.indexOf(b.room)),
} as BuildingSource;
