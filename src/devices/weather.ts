import type { Connection } from '../connection';
import { hundredths, scaling, type Coding } from './codings';
import { Device } from './device';
import { ON_OFF, type Row, type Table } from './table';
import type { AddressOption, DeviceOptions } from './types';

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

/** For the types whose unit is not that of the state. */
const CONVERSIONS: Readonly<Record<string, Coding>> = {
  '9.027': scaling(
    (celsius) => celsius * 1.8 + 32,
    (fahrenheit) => hundredths((fahrenheit - 32) / 1.8),
  ),
  '9.028': scaling(
    (metres) => metres * 3.6,
    (kilometres) => hundredths(kilometres / 3.6),
  ),
};

const reading = (unit: string, ...types: string[]): Row => ({
  wiring: { flow: 'report', types, coding: ({ id }) => CONVERSIONS[id] },
  value: { type: 'number', unit },
  state: 'always',
});
const flag = (type: string): Row => ({
  wiring: { flow: 'report', types: [type] },
  value: ON_OFF,
  state: 'always',
});
const LUX = reading('lx', '9.004', '7.013');

const ROWS: Record<keyof WeatherState, Row> = {
  temperature: reading('°C', '9.001', '14.068', '9.027'),
  humidity: reading('%', '9.007', '5.001'),
  pressure: reading('Pa', '9.006', '14.058'),
  windSpeed: reading('m/s', '9.005', '14.065', '9.028'),
  windDirection: reading('°', '5.003', '14.007'),
  brightness: LUX,
  brightnessNorth: LUX,
  brightnessEast: LUX,
  brightnessSouth: LUX,
  brightnessWest: LUX,
  rain: flag('1.005'),
  windAlarm: flag('1.005'),
  frostAlarm: flag('1.005'),
  night: flag('1.024'),
};

export const WEATHER: Table<WeatherOptions> = { kind: 'Weather', rows: () => ROWS };

/** A weather station. */
export class Weather extends Device<WeatherState> {
  /**
   * A weather station.
   *
   * @example
   * ```ts
   * const station = new Devices.Weather({ temperature: '4/1/0', windSpeed: '4/1/2' }, connection);
   * station.on('change', (_before, now) => console.log(now.temperature, now.windSpeed));
   * ```
   */
  constructor(options: WeatherOptions, conn?: Connection) {
    super(WEATHER, options);
    this.start(conn);
  }
}
