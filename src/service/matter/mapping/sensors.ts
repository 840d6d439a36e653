import { onIsClosed } from '../../../building/control';
import { partOf, scaled, type Cluster, type Mapping, type Subject } from './mapping';

/** Absolute zero, in hundredths of a degree. */
export const LOWEST_CELSIUS = -27_315;

type Quantity = readonly [type: string, cluster: string, convert: (value: unknown) => number | null];

const HUMIDITY: Quantity = [
  'HumiditySensor',
  'RelativeHumidityMeasurement',
  (value) => scaled(value, 100, 0, 10_000),
];

const LIGHT: Quantity = [
  'LightSensor',
  'IlluminanceMeasurement',
  (lux) =>
    typeof lux !== 'number' ? null : lux < 1 ? 0 : scaled(10_000 * Math.log10(lux) + 1, 1, 1, 0xfffe),
];

const BY_UNIT: Readonly<Record<string, Quantity>> = {
  '°C': [
    'TemperatureSensor',
    'TemperatureMeasurement',
    (value) => scaled(value, 100, LOWEST_CELSIUS, 32_767),
  ],
  // Matter counts tenths of a kilopascal.
  Pa: ['PressureSensor', 'PressureMeasurement', (value) => scaled(value, 0.01, -32_767, 32_767)],
  lx: LIGHT,
  lux: LIGHT,
};

/** The sensor for a part, if Matter has one for its quantity. */
export function measurement(subject: Subject, name: string, key?: string): Mapping[] {
  const part = partOf(subject, name);
  const quantity =
    part && (name === 'humidity' || part.dpt === '9.007' ? HUMIDITY : BY_UNIT[part.unit ?? '']);
  if (!quantity) return [];
  const [type, cluster, convert] = quantity;
  const measured: Cluster = {
    fixed: { minMeasuredValue: null, maxMeasuredValue: null },
    state: (values) => ({ measuredValue: convert(values[name]) }),
  };
  return [{ type, clusters: { [cluster]: measured }, shows: name, ...(key && { key }) }];
}

/** `when` is the value of the part for which Matter says `true`. */
function boolean(type: string, name: string, when: boolean): Mapping {
  const BooleanState: Cluster = {
    initial: { stateValue: !when },
    state: (values) => ({ stateValue: values[name] === null ? undefined : values[name] === when }),
  };
  return { type, clusters: { BooleanState }, shows: name };
}

const OccupancySensing: Cluster = {
  features: ['PassiveInfrared'],
  fixed: { occupancySensorType: 0, occupancySensorTypeBitmap: { pir: true } },
  initial: { occupancy: { occupied: false } },
  state: ({ on }) => ({ occupancy: on === null ? undefined : { occupied: on } }),
};

const Switch: Cluster = {
  features: ['MomentarySwitch', 'MomentarySwitchRelease'],
  fixed: { numberOfPositions: 2, currentPosition: 0 },
};

export function binarySensor({ member }: Subject): Mapping[] {
  const { button, purpose, wording } = member;
  if (purpose === 'motion' || (!purpose && wording === '1.018'))
    return [{ type: 'OccupancySensor', clusters: { OccupancySensing }, shows: 'on' }];
  if (purpose === 'leak') return [boolean('WaterLeakDetector', 'on', true)];
  if (button && (!purpose || purpose === 'button')) return [{ type: 'GenericSwitch', clusters: { Switch } }];
  // In Matter a contact is true while it is closed.
  return [boolean('ContactSensor', 'on', onIsClosed(member.description.parts[0]!) === true)];
}

export function weather(subject: Subject): Mapping[] {
  return subject.member.description.parts.flatMap(({ name, type }) =>
    type === 'boolean'
      ? { ...boolean('ContactSensor', name, false), key: name }
      : measurement(subject, name, name),
  );
}
