import { expect } from 'vitest';

/** What Home Assistant's manual demands of a discovery config. It shares nothing with the code that makes them. */
const REQUIRED = {
  switch: ['command_topic'],
  binary_sensor: ['state_topic'],
  sensor: ['state_topic'],
  scene: ['command_topic', 'payload_on'],
  number: ['command_topic'],
  select: ['command_topic', 'options'],
  text: ['command_topic'],
  event: ['state_topic', 'event_types'],
  fan: ['command_topic'],
  light: ['command_topic', 'supported_color_modes'],
  cover: [],
  lock: ['command_topic'],
  valve: [],
  button: ['command_topic'],
  climate: ['modes'],
};
const DEVICE_KEYS = [
  'identifiers',
  'name',
  'manufacturer',
  'model',
  'sw_version',
  'via_device',
  'suggested_area',
];
const UNITS = {
  temperature: ['°C', '°F', 'K'],
  illuminance: ['lx'],
  humidity: ['%'],
  wind_speed: ['m/s', 'km/h'],
  speed: ['m/s', 'km/h'],
  pressure: ['Pa'],
  voltage: ['mV', 'V'],
  current: ['mA', 'A'],
  power: ['W', 'kW'],
  apparent_power: ['VA'],
  frequency: ['Hz'],
  power_factor: [undefined, '%'],
  volume_flow_rate: ['L/h', 'm³/h', 'm³/s'],
  energy: ['Wh', 'kWh', 'MWh'],
  reactive_energy: ['varh', 'kvarh'],
  volume: ['L', 'm³'],
  water: ['L', 'm³'],
  gas: ['L', 'm³'],
  carbon_dioxide: ['ppm'],
  enum: [undefined],
};

/** The topic that a template belongs to. */
export function topicOfTemplate(key: string): string {
  if (key === 'value_template' || key === 'state_value_template') return 'state_topic';
  return key.replace(/_value_template$/, '_state_topic').replace(/_template$/, '_topic');
}

function within(list: unknown[], allowed: unknown[]): void {
  expect(list.filter((each) => !allowed.includes(each))).toEqual([]);
}

const RULES = {
  sensor({ device_class: kind, unit_of_measurement: unit, state_class: stateClass, options }) {
    if (kind) expect(UNITS[kind]).toContain(unit);
    expect(Boolean(options)).toBe(kind === 'enum');
    if (options) expect(stateClass).toBeUndefined();
    if (['energy', 'reactive_energy', 'volume', 'water', 'gas'].includes(kind))
      expect(stateClass).toBe('total');
    if (stateClass === 'measurement_angle') expect(unit).toBe('°');
  },
  binary_sensor: ({ device_class: kind }) =>
    within(
      [kind],
      [
        undefined,
        ...'problem occupancy opening moisture moving connectivity window door garage_door motion smoke gas light power running'.split(
          ' ',
        ),
      ],
    ),
  number({ min, max, step }) {
    expect(min).toBeLessThanOrEqual(max);
    expect(step).toBeGreaterThanOrEqual(0.001);
  },
  text: ({ max }) => expect(max).toBeLessThanOrEqual(255),
  fan({ speed_range_min: min = 1, speed_range_max: max = 100, value_template: template }) {
    expect(min).toBeGreaterThan(0);
    expect(max).toBeGreaterThan(min);
    expect(template).toBeUndefined();
  },
  light(config) {
    const modes = config.supported_color_modes;
    expect(config.schema).toBe('json');
    expect(new Set(modes).size).toBe(Math.max(1, modes.length));
    within(modes, [
      'color_temp',
      'rgb',
      'rgbw',
      'rgbww',
      'xy',
      'hs',
      ...(modes.length === 1 ? ['onoff', 'brightness'] : []),
    ]);
    expect(
      Object.keys(config).filter((key) => /^(color_mode|rgb|xy|hs|color_temp|.*template)$/.test(key)),
    ).toEqual([]);
  },
  cover: (config) => config.set_position_topic && expect(config).toHaveProperty('position_topic'),
  climate({ modes, preset_modes: presets, preset_mode_command_topic: topic }) {
    within(modes, ['off', 'heat', 'cool', 'heat_cool', 'auto', 'dry', 'fan_only']);
    expect(Boolean(presets)).toBe(Boolean(topic));
    expect(presets ?? []).not.toContain('none');
  },
};

export function checkConfig(topic: string, config): void {
  const [, platform = ''] = /^homeassistant\/([a-z_]+)\/[\w-]+\/[\w-]+\/config$/.exec(topic) ?? [];
  expect(Object.keys(REQUIRED), topic).toContain(platform);
  within([...REQUIRED[platform], 'unique_id', 'name', 'device', 'origin'], Object.keys(config));
  within(Object.keys(config.device), DEVICE_KEYS);
  within(Object.keys(config.origin), ['name', 'sw_version', 'support_url']);
  expect(config.device.identifiers).toHaveLength(1);
  expect([config.availability_mode, config.availability_topic]).toEqual(['all', undefined]);
  within(
    Object.keys(config)
      .filter((key) => key.endsWith('template'))
      .map(topicOfTemplate),
    Object.keys(config),
  );
  if (platform.endsWith('sensor')) expect(config.entity_category).not.toBe('config');
  RULES[platform]?.(config);
}
