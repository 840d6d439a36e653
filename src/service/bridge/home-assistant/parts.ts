import type { PartDescription, ValueDescription } from '../../../devices/description';
import { field, onOffTemplate, plainTemplate, type Entity, type Subject } from './entity';

/** A device class, its unit as Home Assistant spells it, and the types that have them. */
const CLASSES: readonly (readonly [deviceClass: string, unit: string | undefined, ...dpts: string[]])[] = [
  ['temperature', '°C', '9.001', '14.068'],
  ['temperature', '°F', '9.027'],
  ['illuminance', 'lx', '9.004', '7.013'],
  ['humidity', '%', '9.007'],
  ['absolute_humidity', 'g/m³', '9.029'],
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
const METERS = ['energy', 'reactive_energy', 'volume'];

/** The parts of thermostats and weather stations have a unit and no type. This is the type that they are like. */
const TYPES_OF_UNITS: Readonly<Record<string, string>> = {
  '°C': '9.001',
  lx: '9.004',
  Pa: '9.006',
  'm/s': '9.005',
};

/** By the type, or else by the name of the part. */
const BINARY_CLASSES: Readonly<Record<string, string>> = {
  '1.005': 'problem',
  '1.018': 'occupancy',
  '1.019': 'opening',
  rain: 'moisture',
  fault: 'problem',
  running: 'moving',
};

/** `windSpeed` as "Wind speed". */
const titleOf = (name: string): string =>
  name
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/^./, (letter) => letter.toUpperCase());

function numberKeys(name: string, { dpt, unit }: ValueDescription): Entity['config'] {
  const like = dpt ?? (name === 'humidity' ? '9.007' : TYPES_OF_UNITS[unit ?? '']);
  const [deviceClass, spelt] = CLASSES.find(([, , ...dpts]) => dpts.includes(like ?? '')) ?? [
    undefined,
    unit,
  ];
  const stateClass = METERS.includes(deviceClass ?? '')
    ? 'total'
    : spelt === '°'
      ? 'measurement_angle'
      : 'measurement';
  return { device_class: deviceClass, unit_of_measurement: spelt || undefined, state_class: stateClass };
}

/** Shows the value that `source` finds in the state. */
function sensorOf(name: string, value: ValueDescription, source: string): Omit<Entity, 'key'> {
  const { type, dpt, labels, choices = [] } = value;
  if (type === 'boolean') {
    const deviceClass = name.endsWith('Alarm') ? 'problem' : BINARY_CLASSES[dpt ?? name];
    return {
      platform: 'binary_sensor',
      config: { value_template: onOffTemplate(source), device_class: deviceClass },
    };
  }
  const sensor = (config: Entity['config']): Omit<Entity, 'key'> => ({
    platform: 'sensor',
    config: { value_template: plainTemplate(source), ...config },
  });
  if (type === 'number') return sensor(numberKeys(name, value));
  if (type !== 'choice' || choices.length === 0) return sensor({});
  if (!labels) return sensor({ device_class: 'enum', options: choices.map(String) });
  return sensor({
    device_class: 'enum',
    options: [...new Set(Object.values(labels))],
    value_template: plainTemplate(`${JSON.stringify(labels)}.get(${source} | string)`),
  });
}

/** Shows a part and sets it, if Home Assistant has a control for such a value. */
function controlOf(part: PartDescription): Omit<Entity, 'key'> | undefined {
  const { type, unit, choices, labels, dpt } = part;
  const source = field(part.name);
  const shown = { value_template: plainTemplate(source) };
  if (type === 'boolean') return { platform: 'switch', config: { value_template: onOffTemplate(source) } };
  if (type === 'choice' && !labels)
    return { platform: 'select', config: { ...shown, options: choices?.map(String) } };
  if (type === 'text') {
    const config = {
      value_template: plainTemplate(`${source} or ''`),
      // As JSON, an empty text is a command too, and one that starts with a brace stays text.
      command_template: '{{ value | tojson }}',
      max: dpt?.startsWith('16') ? 14 : 255,
    };
    return { platform: 'text', config };
  }
  const { min, max, step = 0.01 } = part.usual ?? part;
  if (type !== 'number' || min === undefined || max === undefined) return undefined;
  const range = { min, max, step: Math.max(step, 0.001), mode: 'box' };
  return { platform: 'number', config: { ...shown, ...range, unit_of_measurement: unit || undefined } };
}

/** The entities for one part: a control, a sensor, or a sensor for each of its fields. */
export function partEntities({ topic, commands, description }: Subject, part: PartDescription): Entity[] {
  const { name, fields } = part;
  const sole = description.parts.length === 1 && description.kind !== 'Weather';
  const entity = (key: string, title: string | null, { platform, config }: Omit<Entity, 'key'>): Entity => ({
    platform,
    key,
    config: { name: title, state_topic: topic(), ...config },
  });
  if (fields) {
    return fields.map((each) =>
      entity(
        `${name}-${each.name.replace(/[^A-Za-z0-9]/g, '-')}`,
        titleOf(sole ? each.name : `${name} ${each.name}`),
        sensorOf(each.name, each, `(${field(name)} or {}).get('${each.name}')`),
      ),
    );
  }
  const control = commands.has(name) ? controlOf(part) : undefined;
  const shown = control
    ? { ...control, config: { ...control.config, command_topic: topic('set', name) } }
    : sensorOf(name, part, field(name));
  return [entity(name, sole ? null : titleOf(name), shown)];
}
