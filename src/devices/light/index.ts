import { KnxError } from '../../common/errors';
import { check } from '../../common/options';
import type { Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { missing } from '../arguments';
import type { Call, Step } from '../call';
import type { Adjustment } from '../output';
import type { PartTelegram } from '../part';
import {
  Colour,
  ColourLevel,
  HUE_AND_SATURATION,
  PRIMARIES,
  type BrightModel,
  type Fields,
  type Model,
} from './colour';
import { Dimmable } from './dimmer';
import {
  LIGHT,
  rolesOf,
  type LightChanges,
  type LightOptions,
  type LightState,
  type Parts,
  type Rgb,
  type Rgbw,
  type XyY,
} from './table';

export type { LightChanges, LightOptions, LightState };

const MODELS = ['rgb', 'rgbw', 'xyY', 'hs'] as const;

const incomplete = (message: string, option: string): KnxError =>
  new KnxError('INVALID_OPTION', message, { details: { path: [option] } });

/** A lamp with any of brightness, colour and colour temperature. */
export class Light extends Dimmable<LightState, LightChanges> {
  readonly #colours: ReadonlyMap<string, Colour>;
  /** The model of the command `colour`. */
  readonly #main: Model | undefined;
  /** Only for a lamp whose brightness is set by its colour. */
  readonly #level: ColourLevel | undefined;
  /** Whether the colour is the switch too. */
  readonly #switching: boolean;
  #mode: LightState['colourMode'] = null;

  /**
   * A lamp with any of brightness, colour and colour temperature.
   *
   * @example
   * ```ts
   * const strip = new Devices.Light({ ga: '1/0/20', rgb: '1/0/21' }, connection);
   * await strip.set({ on: true, colour: { red: 255, green: 100, blue: 0 } });
   * ```
   */
  constructor(options: LightOptions, conn?: Connection) {
    super(LIGHT, options);
    const primaries = PRIMARIES.flatMap((name) => this.part(name) ?? []);
    const hs = HUE_AND_SATURATION.flatMap((name) => this.part(name) ?? []);
    if (primaries.length > 0 && (this.part('rgb') || this.part('rgbw') || primaries[2]?.name !== 'blue'))
      throw incomplete('red, green and blue go together, in place of rgb and rgbw', primaries[0]!.name);
    if (hs.length === 1) throw incomplete('hue and saturation go together', hs[0]!.name);
    const singles = { rgb: primaries, rgbw: primaries, xyY: [], hs };
    this.#colours = new Map(
      MODELS.map((model) => {
        const whole = this.part(model);
        return [model, new Colour(model, whole ? [whole] : singles[model])];
      }),
    );
    const { main, dimming, switching } = rolesOf(options);
    this.#main = main;
    this.#switching = switching;
    this.#level = dimming && new ColourLevel(this.#colours.get(dimming) as Colour<BrightModel>);
    if (this.#level) this.showAsBrightness(this.#level);
    if (switching) this.useLevel(this.#level);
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

  /** A new colour at the brightness that the lamp has, or had before it went dark. */
  setColour(colour: NonNullable<LightChanges['colour']>): Promise<WriteResult> {
    return this.set({ colour });
  }

  /** In kelvin, also where the actuator takes percent. */
  setColourTemperature(kelvin: number): Promise<WriteResult> {
    return this.set({ colourTemperature: kelvin });
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    if (name === 'colourMode') return this.#mode;
    // Many actuators go on reporting their colour while they are off.
    if (name === 'brightness' && this.#level && !this.part(name) && this.part('on')?.value === false)
      return 0;
    const colour = this.#colours.get(name);
    return colour ? colour.value : super.rowValue(name);
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    this.#colours.get(name)?.heard(telegram);
    super.heard(name, telegram);
    if (telegram.outdated) return;
    const part = this.part(name)!;
    if (!this.#switching && this.#level?.parts.includes(part)) this.#level.heard(telegram);
    const models = [this.#main ?? [], MODELS].flat();
    const mode =
      name === 'colourTemperature'
        ? name
        : models.find((model) => this.#colours.get(model)!.parts.includes(part));
    if (!telegram.command || !mode || mode === this.#mode) return;
    this.#mode = mode;
    this.changed();
  }

  /** @internal */
  protected override perform(changes: LightChanges, call: Call): Promise<WriteResult> {
    const { on, brightness } = changes;
    if (brightness === undefined || !this.#level || !this.part('on')?.control)
      return super.perform(changes, call);
    // As with a dimmer, the brightness switches the lamp. At 0 the colour stays, for the next "on".
    if (brightness === 0) return super.perform({ ...changes, on: false, brightness: undefined }, call);
    return super.perform({ ...changes, on: on ?? (this.expectedOn ? undefined : true) }, call);
  }

  /** @internal */
  protected override adjusting(changes: LightChanges): Adjustment {
    const { on, brightness, colourTemperature } = changes;
    const options = { latest: this.latest };
    const dimming = this.#level;
    // Where the colour is the switch, sending it before "off" would flash the lamp.
    const sends = on !== false || !this.#switching;
    const steps: Step[] = [];
    let level: number | undefined;
    for (const [colour, wanted] of this.#coloursIn(changes)) {
      if (dimming && colour.parts[0] === dimming.parts[0]) {
        colour.check(wanted);
        const recoloured = dimming.recolour(
          wanted,
          brightness ?? this.#kept(dimming, wanted, changes),
          options,
        );
        if (sends) steps.push(recoloured.step);
        level = recoloured.level;
      } else steps.push(...colour.prepare(wanted, options));
    }
    if (colourTemperature !== undefined) steps.push(this.prepare('colourTemperature', colourTemperature));
    if (!dimming) steps.push(...super.adjusting(changes).steps);
    else if (level === undefined && brightness !== undefined && sends)
      steps.push(dimming.prepare(brightness, options));
    return { steps, level: this.#switching ? (level ?? brightness) : brightness };
  }

  /** The colours of a command, each with the lamp's colour that takes it. */
  #coloursIn(changes: LightChanges): [Colour, Fields][] {
    const given = MODELS.filter((model) => changes[model] !== undefined);
    if (changes.colour === undefined)
      return given.map((model) => [this.#colours.get(model)!, changes[model] as Fields]);
    if (!this.#main) throw missing('rgb, rgbw, xyY or hue');
    if (given.length > 0) throw new KnxError('INVALID_ARGUMENT', `give either colour or ${given[0]}`);
    if (this.#main === 'xyY') check.keys(changes.colour, ['x', 'y'], 'field', 'the colour');
    return [[this.#colours.get(this.#main)!, changes.colour as Fields]];
  }

  /** The brightness to send a colour at where the command names none, or `undefined` to send it as it is. */
  #kept(level: ColourLevel, wanted: Fields, { on, colour }: LightChanges): number | undefined {
    if (level.colour.model !== 'xyY') return colour ? level.last : undefined;
    // An xyY telegram without a brightness keeps it, and so would leave a dark lamp dark.
    const lights = on ? !level.expected : !!colour && level.expected === 0;
    return lights && wanted.brightness == null ? level.last : undefined;
  }
}
