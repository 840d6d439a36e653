import { KnxError } from '../../common/errors';
import { between } from '../../common/options';
import type { Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { checkRange, wrongOption } from '../arguments';
import type { Step } from '../call';
import { scaling, type Coding } from '../codings';
import { Colour, COLOUR_TYPES, ColourLevel, PRIMARIES, type Fields, type Model } from './colour';
import type { ValueDescription } from '../description';
import { Dimmable, dimmerRows, type DimmerChanges, type DimmerOptions, type DimmerState } from './dimmer';
import type { PartTelegram } from '../part';
import { PERCENT, type Row, type Table } from '../table';
import type { AddressOption } from '../types';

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
type Parts<Colour> = { readonly [Part in keyof Colour]: Colour[Part] | null };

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
}

export interface LightState extends DimmerState {
  readonly rgb: Rgb | null;
  readonly rgbw: Parts<Rgbw> | null;
  readonly xyY: Parts<XyY> | null;
  /** In kelvin. */
  readonly colourTemperature: number | null;
}

export interface LightChanges extends DimmerChanges {
  rgb?: Rgb;
  /** What is left out stays as it is. */
  rgbw?: Partial<Parts<Rgbw>>;
  xyY?: Partial<Parts<XyY>>;
  colourTemperature?: number;
}

const MODELS = ['rgb', 'rgbw', 'xyY'] as const;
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

function colourRow(model: Model, fields: ValueDescription['fields'], primaries: readonly string[]): Row {
  return {
    wiring: { flow: 'both', types: [COLOUR_TYPES[model]] },
    value: { type: 'colour', fields },
    state: 'always',
    effect: 'absolute',
    from: primaries,
    by: primaries,
  };
}

function inPercent(min: number, max: number): Coding {
  return scaling(
    (kelvin) => (100 * (checkRange('the colour temperature', kelvin, min, max) - min)) / (max - min),
    (percent) => Math.round(min + (percent * (max - min)) / 100),
  );
}

/** The colour that stands in for the switch and the brightness of a lamp that has neither. */
function soleColour(options: LightOptions): Model | undefined {
  if ((options.ga ?? options.status_ga ?? options.brightness) !== undefined) return undefined;
  if ((options.rgbw ?? options.white) !== undefined) return 'rgbw';
  if ((options.rgb ?? options.red) !== undefined) return 'rgb';
  return options.xyY === undefined ? undefined : 'xyY';
}

export const LIGHT: Table<LightOptions> = {
  kind: 'Light',
  settings: { minKelvin: between(0, MOST_KELVIN), maxKelvin: between(0, MOST_KELVIN) },
  rows(options) {
    const { minKelvin, maxKelvin } = options;
    const [min, max] = [minKelvin ?? WARM, maxKelvin ?? COLD];
    if (max <= min) throw wrongOption('maxKelvin', max, `above minKelvin, which is ${min}`);
    const sole = soleColour(options);
    return {
      ...dimmerRows(sole && [sole, ...PRIMARIES]),
      rgb: colourRow('rgb', RGBW.slice(0, 3), PRIMARIES.slice(0, 3)),
      rgbw: colourRow('rgbw', RGBW, options.white === undefined ? [] : PRIMARIES),
      xyY: colourRow('xyY', XYY, []),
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
      ...Object.fromEntries(PRIMARIES.map((name) => [name, { wiring: { flow: 'both', types: ['5'] } }])),
    };
  },
};

/** A lamp with any of brightness, colour and colour temperature. */
export class Light extends Dimmable<LightState, LightChanges> {
  readonly #colours: ReadonlyMap<string, Colour>;
  /** Only for a lamp that has nothing but colour addresses. */
  readonly #level: ColourLevel | undefined;

  constructor(options: LightOptions, conn?: Connection) {
    super(LIGHT, options);
    const primaries = PRIMARIES.flatMap((name) => this.part(name) ?? []);
    const complete = primaries[2]?.name === 'blue';
    if (primaries.length > 0 && (this.part('rgb') || this.part('rgbw') || !complete))
      throw new KnxError('INVALID_OPTION', 'red, green and blue go together, in place of rgb and rgbw', {
        details: { path: [primaries[0]!.name] },
      });
    this.#colours = new Map(
      MODELS.map((model) => {
        const whole = this.part(model);
        return [model, new Colour(model, whole ? [whole] : model === 'xyY' ? [] : primaries)];
      }),
    );
    const sole = soleColour(options);
    this.#level = sole && new ColourLevel(this.#colours.get(sole)!);
    if (this.#level) this.useLevel(this.#level);
    this.start(conn);
  }

  /** Each colour from 0 to 255. */
  setRgb(rgb: Rgb): Promise<WriteResult> {
    return this.set({ rgb });
  }

  /** Each colour from 0 to 255. One that is left out stays as it is. */
  setRgbw(rgbw: Partial<Parts<Rgbw>>): Promise<WriteResult> {
    return this.set({ rgbw });
  }

  /** A CIE 1931 colour, its brightness, or both. */
  setXyY(xyY: Partial<Parts<XyY>>): Promise<WriteResult> {
    return this.set({ xyY });
  }

  /** In kelvin, also where the actuator takes percent. */
  setColourTemperature(kelvin: number): Promise<WriteResult> {
    return this.set({ colourTemperature: kelvin });
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    if (name === 'brightness' && this.#level) return this.#level.value;
    const colour = this.#colours.get(name);
    return colour ? colour.value : super.rowValue(name);
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    this.#colours.get(name)?.heard(telegram);
    super.heard(name, telegram);
  }

  /** @internal */
  protected override adjusting(changes: LightChanges): { steps: Step[]; level?: number | undefined } {
    const { on, brightness, colourTemperature } = changes;
    const options = { latest: this.latest };
    const sole = this.#level;
    const steps: Step[] = [];
    let level: number | undefined;
    for (const model of MODELS) {
      const [wanted, colour] = [changes[model] as Fields | undefined, this.#colours.get(model)!];
      if (wanted === undefined) continue;
      if (sole && colour.parts[0] === sole.parts[0]) {
        colour.check(wanted);
        const recoloured = sole.recolour(wanted, brightness, options);
        // The colour is the switch here, so sending it before "off" would flash the lamp.
        if (on !== false) steps.push(recoloured.step);
        level = recoloured.level;
      } else steps.push(...colour.prepare(wanted, options));
    }
    if (colourTemperature !== undefined) steps.push(this.prepare('colourTemperature', colourTemperature));
    if (!sole) steps.push(...super.adjusting(changes).steps);
    else if (level === undefined && brightness !== undefined && on !== false)
      steps.push(sole.prepare(brightness, options));
    return { steps, level: level ?? brightness };
  }
}
