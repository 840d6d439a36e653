// Home Assistant's device classes, units and icons, by type and by purpose.
import { onIsClosed, type Member } from '../../../building/control';
import type { PartDescription, ValueDescription } from '../../../devices/description';
import type { Purpose } from '../../../devices/purpose';
import { resolveDpt } from '../../../dpt';
import type { Entity } from './entity';

type ByPurpose = Readonly<Partial<Record<Purpose, string>>>;

/** A device class, its unit as Home Assistant spells it, and the types that have them. */
const CLASSES: readonly (readonly [deviceClass: string, unit: string | undefined, ...dpts: string[]])[] = [
  ['temperature', '°C', '9.001', '14.068'],
  ['temperature', '°F', '9.027'],
  ['illuminance', 'lx', '9.004', '7.013'],
  ['humidity', '%', '9.007'],
  ['wind_speed', 'm/s', '9.005'],
  ['wind_speed', 'km/h', '9.028'],
  ['speed', 'm/s', '14.065'],
  ['pressure', 'Pa', '9.006', '14.058'],
  ['voltage', 'mV', '9.020'],
  ['voltage', 'V', '14.027', '14.028'],
  ['current', 'mA', '7.012', '9.021'],
  ['current', 'A', '14.019'],
  ['power', 'kW', '9.024'],
  ['power', 'W', '14.056'],
  ['apparent_power', 'VA', '14.080'],
  ['frequency', 'Hz', '14.033'],
  ['power_factor', undefined, '14.057'],
  ['volume_flow_rate', 'L/h', '9.025'],
  ['volume_flow_rate', 'm³/h', '13.002'],
  ['volume_flow_rate', 'm³/s', '14.077'],
  ['energy', 'Wh', '13.010', '29.010'],
  ['energy', 'kWh', '13.013'],
  ['energy', 'MWh', '13.016'],
  ['reactive_energy', 'varh', '13.012'],
  ['reactive_energy', 'kvarh', '13.015'],
  ['volume', 'L', '12.1200'],
  ['volume', 'm³', '12.1201', '14.076'],
];
const METERS = ['energy', 'reactive_energy', 'volume', 'water', 'gas'];

/** Other spellings of a unit that a person may give a sensor. */
const SPELLINGS = new Map([
  ['l', 'L'],
  ['l/h', 'L/h'],
  ['m3', 'm³'],
  ['m3/h', 'm³/h'],
]);

/** DPT 13.002 counts in a unit that Home Assistant lacks. */
const STEPS_PER_CUBIC_METRE = 10_000;

/** A value has its type's class, unless it has no type or a unit of its own. Then the unit tells, but "%" tells nothing. */
function rowOf(name: string, { dpt, unit = '' }: ValueDescription): (typeof CLASSES)[number] | undefined {
  const like = name === 'humidity' && unit === '%' ? '9.007' : dpt;
  if (like && unit === (resolveDpt(like).unit ?? ''))
    return CLASSES.find(([, , ...dpts]) => dpts.includes(like));
  return unit === '%' ? undefined : CLASSES.find(([, spelt]) => spelt === (SPELLINGS.get(unit) ?? unit));
}

/** The keys of a sensor that shows the number which `source` finds. */
export function numberKeys(
  name: string,
  value: ValueDescription,
  purpose: Purpose | undefined,
  source: string,
): Entity['config'] {
  const [plain, unit] = rowOf(name, value) ?? [undefined, value.unit];
  let deviceClass = plain;
  if (plain === 'volume' && (purpose === 'water' || purpose === 'gas')) deviceClass = purpose;
  if (unit === 'ppm' && purpose === 'co2') deviceClass = 'carbon_dioxide';
  const measured = unit === '°' ? 'measurement_angle' : 'measurement';
  const counted = value.unit === 'dl/h' && unit === 'm³/h';
  return {
    device_class: deviceClass,
    unit_of_measurement: unit || undefined,
    state_class: METERS.includes(deviceClass ?? '') ? 'total' : measured,
    ...(counted && {
      value_template: `{{ None if ${source} is none else ${source} / ${STEPS_PER_CUBIC_METRE} }}`,
    }),
  };
}

/** By the type, or else by the name of the part. */
const BINARY_CLASSES: Readonly<Record<string, string>> = {
  '1.005': 'problem',
  '1.018': 'occupancy',
  '1.019': 'opening',
  rain: 'moisture',
  fault: 'problem',
  running: 'moving',
};
/** In Home Assistant these are open while they are on. */
const OPENINGS: ByPurpose = { window: 'window', door: 'door', garage: 'garage_door', gate: 'opening' };
const DETECTORS: ByPurpose = {
  motion: 'motion',
  smoke: 'smoke',
  leak: 'moisture',
  gas: 'gas',
  alarm: 'problem',
  co2: 'problem',
  light: 'light',
  socket: 'power',
  pump: 'running',
  fan: 'running',
  heater: 'running',
};

/** The class of a one-bit value. `purpose` is given only if the value is all that the device shows. */
export function binaryClassOf(
  name: string,
  value: Partial<PartDescription>,
  purpose: Purpose | undefined,
): string | undefined {
  const { dpt, listedDpt = dpt, inverted } = value;
  // A class must not turn the meaning round.
  const opening = purpose && onIsClosed(value) === false && !value.settable ? OPENINGS[purpose] : undefined;
  const ofType = inverted ? undefined : BINARY_CLASSES[listedDpt ?? ''];
  const ofName = name.endsWith('Alarm') ? 'problem' : dpt ? undefined : BINARY_CLASSES[name];
  return opening ?? (purpose && DETECTORS[purpose]) ?? ofName ?? ofType;
}

const COVER_CLASSES: ByPurpose = {
  blind: 'blind',
  shutter: 'shutter',
  awning: 'awning',
  curtain: 'curtain',
  window: 'window',
  garage: 'garage',
  gate: 'gate',
  door: 'door',
  valve: 'damper',
};

export const coverClassOf = ({ purpose }: Member): string | undefined => purpose && COVER_CLASSES[purpose];

const ICONS: ByPurpose = {
  light: 'lightbulb',
  pump: 'pump',
  fan: 'fan',
  heater: 'radiator',
  stove: 'stove',
  alarm: 'alarm-light',
  garage: 'garage',
  gate: 'gate',
  door: 'door',
  lock: 'lock',
  valve: 'valve',
};

/** An icon for the entity that stands for a device, where neither its platform nor a class says what it is for. */
export function iconOf({ purpose }: Member, { platform, config }: Entity): string | undefined {
  const plain = config.name === null && !config.device_class && platform !== purpose;
  const icon = plain && purpose && ICONS[purpose];
  return icon ? `mdi:${icon}` : undefined;
}
