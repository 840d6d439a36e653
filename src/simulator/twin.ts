import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { describeDevice } from '../devices/kinds';
import type { AddressDirectory } from '../frames/directory';
import type { Actuators } from './actuators';
import type { ActuatorOptions } from './actuators/types';
import type { SimulatedBuilding } from './types';

/** From this source, a telegram is sent by the project's own device if the project names one. */
const SOURCE = '1.1.100';

/** What sensors start with, by type, where zero would be no likely reading. */
const READINGS: Readonly<Record<string, number>> = {
  '7.013': 300,
  '9.004': 300,
  '9.006': 101_300,
  '9.007': 45,
  '9.008': 600,
  '14.027': 230,
  '14.028': 230,
  '14.033': 50,
};

function actuatorFor(device: SimulatedBuilding['devices'][number], book: AddressDirectory): ActuatorOptions {
  const { kind, name, options } = device;
  const actuator = { kind, name, options, source: SOURCE };
  if (kind === 'Cover') return { ...actuator, quirks: { reportEvery: 10 } };
  if (kind !== 'Sensor') return actuator;
  const value = READINGS[describeDevice(kind, options, book).parts[0]?.dpt ?? ''];
  return value === undefined ? actuator : { ...actuator, state: { value } };
}

/** `Ground floor/Kitchen/Ceiling` and `Kitchen/Ceiling`. */
function pathsOf(room: string, name: string): string[] {
  const levels = room.split('/');
  return levels.map((_, from) => [...levels.slice(from), name].join('/'));
}

/** Puts an actuator on the bus for each device of a building, the doubtful ones too. */
export function buildTwin(
  { devices }: SimulatedBuilding,
  actuators: Actuators,
  book: AddressDirectory,
  speed: number,
): void {
  devices.forEach((device, index) => {
    const { id, name, room } = device;
    const range = typeof room === 'string' ? room : undefined;
    const aliases = [...(id === undefined ? [] : [id]), ...(range && name ? pathsOf(range, name) : [])];
    try {
      actuators.add({ ...actuatorFor(device, book), speed }, { names: {}, range, aliases });
    } catch (cause) {
      if (!(cause instanceof KnxError)) throw cause;
      const which = name === undefined ? `device ${index + 1}` : `the device ${show(name)}`;
      throw new KnxError(cause.code, `${which} of the building: ${cause.message}`, { cause });
    }
  });
}
