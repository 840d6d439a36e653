import type { Connection } from '../connection';
import type { AddressOption, Channel } from './channel';
import { Device, type DeviceOptions } from './device';

export interface WeatherState {
  /** In °C. */
  readonly temperature: number | null;
  /** In percent. */
  readonly humidity: number | null;
  /** In Pa. */
  readonly pressure: number | null;
  /** In m/s. */
  readonly windSpeed: number | null;
  /** In degrees. */
  readonly windDirection: number | null;
  /** In lux, as are the four below. */
  readonly brightness: number | null;
  readonly brightnessNorth: number | null;
  readonly brightnessEast: number | null;
  readonly brightnessSouth: number | null;
  readonly brightnessWest: number | null;
  readonly rain: boolean | null;
  readonly windAlarm: boolean | null;
  readonly frostAlarm: boolean | null;
  /** DPT 1.024: 1 is night. */
  readonly night: boolean | null;
}

export interface WeatherOptions extends DeviceOptions, Partial<Record<keyof WeatherState, AddressOption>> {}

const LUX = ['9.004', '7.013'];

const TYPES: Record<keyof WeatherState, readonly string[]> = {
  temperature: ['9.001', '14.068', '9.027'],
  humidity: ['9.007', '5.001'],
  pressure: ['9.006', '14.058'],
  windSpeed: ['9.005', '14.065', '9.028'],
  windDirection: ['5.003', '14.007'],
  brightness: LUX,
  brightnessNorth: LUX,
  brightnessEast: LUX,
  brightnessSouth: LUX,
  brightnessWest: LUX,
  rain: ['1.005'],
  windAlarm: ['1.005'],
  frostAlarm: ['1.005'],
  night: ['1.024'],
};

const NAMES = Object.keys(TYPES) as (keyof WeatherState)[];

/** For the types whose unit is not that of the state. */
const CONVERSIONS: Record<string, (value: number) => number> = {
  '9.027': (fahrenheit) => (fahrenheit - 32) / 1.8,
  '9.028': (kmh) => kmh / 3.6,
};

function reading(channel: Channel<number | boolean> | undefined): number | boolean | null {
  const value = channel?.value ?? null;
  const convert = channel && CONVERSIONS[channel.type.id];
  return convert && typeof value === 'number' ? Math.round(convert(value) * 100) / 100 : value;
}

/** A weather station. */
export class Weather extends Device<WeatherState> {
  readonly #channels: (Channel<number | boolean> | undefined)[];

  constructor(options: WeatherOptions, conn?: Connection) {
    super(options, [...NAMES, 'autoread']);
    this.#channels = NAMES.map((name) => this.optional({ name, types: TYPES[name] }, options[name]));
    this.start(conn);
  }

  /** @internal */
  protected compute(): WeatherState {
    const readings = NAMES.map((name, i) => [name, reading(this.#channels[i])]);
    return Object.fromEntries(readings) as WeatherState;
  }
}
