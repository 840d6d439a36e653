import { between } from '../../common/options';
import type { Hs } from '../../common/srgb';
import { checkRange, takesCommands, wrongOption } from '../arguments';
import { scaling, type Coding } from '../codings';
import type { ValueDescription } from '../description';
import { PERCENT, PERCENT_TYPES, type Row, type Table } from '../table';
import type { AddressOption } from '../types';
import { COLOUR_TYPES, HUE_AND_SATURATION, PRIMARIES, type BrightModel, type Model } from './colour';
import { dimmerRows, type DimmerChanges, type DimmerOptions, type DimmerState } from './dimmer';

/** Each from 0 to 255. */
export interface Rgb {
  readonly red: number;
  readonly green: number;
  readonly blue: number;
}

export interface Rgbw extends Rgb {
  readonly white: number;
}

export interface XyY {
  /** CIE 1931, from 0 to 1. */
  readonly x: number;
  readonly y: number;
  /** In percent. */
  readonly brightness: number;
}

/** A colour whose telegram may leave parts out. */
export type Parts<Colour> = { readonly [Part in keyof Colour]: Colour[Part] | null };

export interface LightOptions extends DimmerOptions {
  /** DPT 232.600. */
  rgb?: AddressOption;
  /** DPT 251.600. */
  rgbw?: AddressOption;
  /** DPT 242.600. */
  xyY?: AddressOption;
  /** In kelvin (DPT 7.600 or 9), or in percent of the range from `minKelvin` to `maxKelvin` (DPT 5.001). */
  colourTemperature?: AddressOption;
  /** The range of the lamp. Values beyond it are refused. For percent, by default 2,700 to 6,500. */
  minKelvin?: number;
  maxKelvin?: number;
  /** One byte for each colour, in place of `rgb` or `rgbw`. */
  red?: AddressOption;
  green?: AddressOption;
  blue?: AddressOption;
  white?: AddressOption;
  /** DPT 5.003. It goes together with `saturation`, which is in percent. */
  hue?: AddressOption;
  saturation?: AddressOption;
}

export interface LightState extends DimmerState {
  readonly rgb: Rgb | null;
  readonly rgbw: Parts<Rgbw> | null;
  readonly xyY: Parts<XyY> | null;
  /** In kelvin. */
  readonly colourTemperature: number | null;
  /** Only with the options `hue` and `saturation`. */
  readonly hs?: Hs | null;
  /** Only for a lamp with a colour and a colour temperature: the one that was commanded last. */
  readonly colourMode?: 'rgb' | 'rgbw' | 'xyY' | 'hs' | 'colourTemperature' | null;
}

export interface LightChanges extends DimmerChanges {
  rgb?: Rgb;
  /** What is left out stays as it is. */
  rgbw?: Partial<Parts<Rgbw>>;
  xyY?: Partial<Parts<XyY>>;
  hs?: Hs;
  /** A colour that keeps the brightness, in the first model that the lamp takes: RGBW, RGB, xy, or hue and saturation. */
  colour?: Rgbw | Rgb | Omit<XyY, 'brightness'> | Hs;
  colourTemperature?: number;
}

const WARM = 2700;
const COLD = 6500;
const MOST_KELVIN = 65_535;

const BYTE: ValueDescription = { type: 'number', min: 0, max: 255, step: 1 };
const FRACTION: ValueDescription = { type: 'number', min: 0, max: 1 };
const RGBW = PRIMARIES.map((name) => ({ name, ...BYTE }));
const XYY = [
  { name: 'x', ...FRACTION },
  { name: 'y', ...FRACTION },
  { name: 'brightness', ...PERCENT },
];
const HS = [
  { name: 'hue', type: 'number', unit: '°', min: 0, max: 360, step: 1 } as const,
  { name: 'saturation', ...PERCENT },
];
/** What the command `colour` takes. The best model comes first. */
const FIELDS = { rgbw: RGBW, rgb: RGBW.slice(0, 3), xyY: XYY.slice(0, 2), hs: HS };
const COLOUR_OPTIONS = ['rgb', 'rgbw', 'xyY', ...PRIMARIES, ...HUE_AND_SATURATION] as const;

/** `singles` are the rows that hold one field each, where the colour has no address of its own. */
function colourRow(model: Model, fields: ValueDescription['fields'], singles: readonly string[]): Row {
  const row = { value: { type: 'colour', fields }, effect: 'absolute', from: singles, by: singles } as const;
  if (model === 'hs') return { ...row, state: 'provided' };
  return { ...row, wiring: { flow: 'both', types: [COLOUR_TYPES[model]] }, state: 'always' };
}

function inPercent(min: number, max: number): Coding {
  return scaling(
    (kelvin) => (100 * (checkRange('the colour temperature', kelvin, min, max) - min)) / (max - min),
    (percent) => Math.round(min + (percent * (max - min)) / 100),
  );
}

/** The models that a lamp has. Those that take commands come first, and among them the best. */
function modelsOf({ rgbw, white, rgb, red, xyY, hue }: LightOptions): Model[] {
  const given = Object.entries({ rgbw: rgbw ?? white, rgb: rgb ?? red, xyY, hs: hue });
  return given
    .filter(([, option]) => option !== undefined)
    .sort(([, a], [, b]) => Number(takesCommands(b)) - Number(takesCommands(a)))
    .map(([model]) => model as Model);
}

/** What a lamp's colours are used for. */
export function rolesOf(options: LightOptions): {
  /** The model of the command `colour`. */
  main: Model | undefined;
  /** The model that carries the brightness, where no address takes one. */
  dimming: BrightModel | undefined;
  /** Whether that model stands in for the switch too. */
  switching: boolean;
} {
  const models = modelsOf(options);
  const dimming = takesCommands(options.brightness) ? undefined : models.find((model) => model !== 'hs');
  return {
    main: models[0],
    dimming,
    switching: !!dimming && (options.ga ?? options.brightness) === undefined,
  };
}

/** The rows that have the addresses of a model. */
function rowsWith(model: Model, options: LightOptions): readonly string[] {
  if (model === 'hs') return HUE_AND_SATURATION;
  return model === 'xyY' || options[model] !== undefined ? [model] : PRIMARIES;
}

function modeRow(options: LightOptions): Row {
  const models = options.colourTemperature === undefined ? [] : modelsOf(options);
  return {
    value: { type: 'choice', choices: [...models, 'colourTemperature'] },
    state: 'provided',
    from: models.length > 0 ? [...COLOUR_OPTIONS, 'colourTemperature'] : [],
  };
}

export const LIGHT: Table<LightOptions> = {
  kind: 'Light',
  settings: { minKelvin: between(0, MOST_KELVIN), maxKelvin: between(0, MOST_KELVIN) },
  rows(options) {
    const { minKelvin, maxKelvin } = options;
    const [min, max] = [minKelvin ?? WARM, maxKelvin ?? COLD];
    if (max <= min) throw wrongOption('maxKelvin', max, `above minKelvin, which is ${min}`);
    const { main = 'rgb', dimming, switching } = rolesOf(options);
    const colours = dimming ? rowsWith(dimming, options) : [];
    return {
      ...dimmerRows(colours, switching ? colours : []),
      rgb: colourRow('rgb', FIELDS.rgb, PRIMARIES.slice(0, 3)),
      rgbw: colourRow('rgbw', RGBW, options.white === undefined ? [] : PRIMARIES),
      xyY: colourRow('xyY', XYY, []),
      hs: colourRow('hs', HS, HUE_AND_SATURATION),
      colour: {
        value: { type: 'colour', fields: FIELDS[main] },
        effect: 'absolute',
        by: rowsWith(main, options),
      },
      colourTemperature: {
        wiring: {
          flow: 'both',
          types: ['7.600', '9', '5.001'],
          invertible: true,
          coding: (type) => (type.main === 5 ? inPercent(min, max) : undefined),
        },
        value: {
          type: 'number',
          unit: 'K',
          min: minKelvin ?? 0,
          max: maxKelvin ?? MOST_KELVIN,
          usual: { min, max, step: 100 },
        },
        state: 'always',
        effect: 'absolute',
      },
      colourMode: modeRow(options),
      ...Object.fromEntries(PRIMARIES.map((name) => [name, { wiring: { flow: 'both', types: ['5'] } }])),
      hue: { wiring: { flow: 'both', types: ['5.003'] } },
      saturation: { wiring: { flow: 'both', types: PERCENT_TYPES } },
    };
  },
};
