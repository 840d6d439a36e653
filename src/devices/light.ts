import { KnxError } from '../common/errors';
import { show } from '../common/text';
import type { Connection } from '../connection';
import { resolveDpt } from '../dpt';
import { checkChanges, checkRange } from './arguments';
import { prepare, type AddressOption, type Channel, type Step } from './channel';
import { Dimmable, DIMMER_OPTIONS, type DimmerOptions, type DimmerState } from './dimmer';
import type { WriteResult } from './types';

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
  /** In kelvin, DPT 7.600. */
  colourTemperature?: AddressOption;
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
  readonly colourTemperature: number | null;
}

export interface LightChanges {
  on?: boolean;
  brightness?: number;
  rgb?: Rgb;
  /** What is left out stays as it is. */
  rgbw?: Partial<Parts<Rgbw>>;
  xyY?: Partial<Parts<XyY>>;
  colourTemperature?: number;
}

const COLOURS = ['rgb', 'rgbw', 'xyY', 'colourTemperature'] as const;
const PARTS = ['red', 'green', 'blue', 'white'] as const;

function merge<Colour extends object>(known: Colour | null, update: Colour | null): Colour | null {
  if (!known || !update) return update;
  return { ...known, ...Object.fromEntries(Object.entries(update).filter(([, part]) => part !== null)) };
}

/** A lamp with any of brightness, colour and colour temperature. */
export class Light extends Dimmable<LightState> {
  readonly #rgb: Channel<Rgb> | undefined;
  readonly #rgbw: Channel<Parts<Rgbw>> | undefined;
  readonly #xyY: Channel<Parts<XyY>> | undefined;
  readonly #kelvin: Channel<number> | undefined;
  readonly #parts: (Channel<number> | undefined)[];
  readonly #wholeRgbw: () => Parts<Rgbw> | null;
  readonly #wholeXyY: () => Parts<XyY> | null;

  constructor(options: LightOptions, conn?: Connection) {
    super(options, [...DIMMER_OPTIONS, ...COLOURS, ...PARTS]);
    this.#rgb = this.optional({ name: 'rgb', types: ['232.600'] }, options.rgb);
    this.#rgbw = this.optional({ name: 'rgbw', types: ['251.600'] }, options.rgbw);
    this.#xyY = this.optional({ name: 'xyY', types: ['242.600'] }, options.xyY);
    this.#kelvin = this.optional(
      { name: 'colourTemperature', types: ['7.600', '9'] },
      options.colourTemperature,
    );
    this.#parts = PARTS.map((name) => this.optional({ name, types: ['5'] }, options[name]));
    if (this.#parts.some(Boolean) && (this.#rgb || this.#rgbw || !this.#parts.slice(0, 3).every(Boolean)))
      throw new KnxError('INVALID_OPTION', 'red, green and blue go together, in place of rgb and rgbw');
    this.#wholeRgbw = this.#completed(this.#rgbw);
    this.#wholeXyY = this.#completed(this.#xyY);
    this.start(conn);
  }

  setRgb(rgb: Rgb): Promise<WriteResult> {
    return this.set({ rgb });
  }

  setRgbw(rgbw: Partial<Parts<Rgbw>>): Promise<WriteResult> {
    return this.set({ rgbw });
  }

  setXyY(xyY: Partial<Parts<XyY>>): Promise<WriteResult> {
    return this.set({ xyY });
  }

  setColourTemperature(kelvin: number): Promise<WriteResult> {
    return this.set({ colourTemperature: kelvin });
  }

  /** Sends nothing unless every value is right. */
  set(changes: LightChanges): Promise<WriteResult> {
    return this.transmit(() => {
      checkChanges(changes, ['on', 'brightness', ...COLOURS]);
      const { on, brightness, rgb, rgbw, xyY, colourTemperature: kelvin } = changes;
      const steps: Step[] = [];
      if (rgb !== undefined) steps.push(...this.#colouring(this.#rgb, 'rgb', '232.600', rgb));
      if (rgbw !== undefined) steps.push(...this.#colouring(this.#rgbw, 'rgbw', '251.600', rgbw));
      if (xyY !== undefined) steps.push(prepare(this.#xyY, 'xyY', xyY));
      if (kelvin !== undefined)
        steps.push(
          prepare(this.#kelvin, 'colourTemperature', checkRange('the colour temperature', kelvin, 0, 65535)),
        );
      if (brightness !== undefined) steps.push(this.brightening(brightness));
      return this.around(on, brightness, steps);
    });
  }

  /** @internal */
  protected compute(): LightState {
    const [red = null, green = null, blue = null, white] = this.#parts.map((part) => part?.value);
    const mixed = red === null || green === null || blue === null ? null : { red, green, blue };
    return {
      ...this.dimmerState,
      rgb: this.#rgb?.value ?? mixed,
      rgbw: white === undefined ? this.#wholeRgbw() : mixed && { ...mixed, white },
      xyY: this.#wholeXyY(),
      colourTemperature: this.#kelvin?.value ?? null,
    };
  }

  /** The colour of a channel, with the parts that its last telegram left out taken from those before. */
  #completed<Colour extends object>(channel: Channel<Colour> | undefined): () => Colour | null {
    if (!channel) return () => null;
    let known: Colour | null = null;
    channel.onReport = (value) => {
      known = merge(known, value);
      // A write that a later one has overtaken does not change the channel's value, yet its parts count.
      queueMicrotask(() => this.changed());
    };
    return () => merge(known, channel.value);
  }

  #colouring(
    whole: Pick<Channel<unknown>, 'prepare'> | undefined,
    name: string,
    dpt: string,
    colour: Partial<Parts<Rgbw>>,
  ): Step[] {
    const type = resolveDpt(dpt);
    type.encode(colour);
    // For the sake of `knx`, DPT 232 would drop a `white` without a word.
    const foreign = Object.keys(colour).find((key) => !type.fields?.some((field) => field.name === key));
    if (foreign !== undefined) throw new KnxError('INVALID_VALUE', `${name} has no part ${show(foreign)}`);
    if (!this.#parts[0]) return [prepare(whole, name, colour)];
    return PARTS.flatMap((part, i) =>
      colour[part] == null ? [] : prepare(this.#parts[i], part, colour[part]),
    );
  }
}
