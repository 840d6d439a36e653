import { KnxError } from '../../common/errors';
import { check } from '../../common/options';
import { show } from '../../common/text';
import { ignorable } from '../../common/wait';
import type { WriteOptions } from '../../connection/connection';
import { resolveDpt } from '../../dpt';
import { encodeChecked } from '../../dpt/checked';
import { checkRange, missing } from '../arguments';
import { together, type Step } from '../call';
import { isSame } from '../changes';
import { LastLevel } from '../last-level';
import type { Level } from '../level';
import type { PartTelegram, Part } from '../part';

export const COLOUR_TYPES = { rgb: '232.600', rgbw: '251.600', xyY: '242.600' };
export const PRIMARIES = ['red', 'green', 'blue', 'white'] as const;
export const HUE_AND_SATURATION = ['hue', 'saturation'] as const;

/** The models that hold a brightness too. */
export type BrightModel = keyof typeof COLOUR_TYPES;
export type Model = BrightModel | 'hs';
/** A colour by its fields. A telegram may leave some out. */
export type Fields = Readonly<Record<string, number | null | undefined>>;

function merge(known: Fields | null, update: Fields | null): Fields | null {
  if (!known || !update) return update;
  return { ...known, ...Object.fromEntries(Object.entries(update).filter(([, field]) => field != null)) };
}

function checkHs(colour: Fields): boolean {
  check.keys(colour, HUE_AND_SATURATION, 'field', 'hs');
  checkRange('the hue', colour.hue, 0, 360);
  checkRange('the saturation', colour.saturation, 0, 100);
  return true;
}

/** A lamp's colour in one model. It is on one address, or has an address for each field. */
export class Colour<Of extends Model = Model> {
  readonly model: Of;
  readonly parts: readonly Part[];
  readonly #whole: Part<Fields> | undefined;
  /** What the telegrams so far add up to. */
  #known: Fields | null = null;

  constructor(model: Of, parts: readonly Part[]) {
    this.model = model;
    this.parts = parts;
    this.#whole = parts[0]?.name === model ? (parts[0] as Part<Fields>) : undefined;
  }

  get value(): Fields | null {
    return this.#gather('value');
  }

  get expected(): Fields | null {
    return this.#gather('expected');
  }

  heard({ value, report, outdated }: PartTelegram): void {
    if (this.#whole && report && !outdated) this.#known = merge(this.#known, value as Fields | null);
  }

  /** Throws unless it is a colour of this model. Returns whether it has every field. */
  check(colour: Fields): boolean {
    const model: Model = this.model;
    if (model === 'hs') return checkHs(colour);
    const type = resolveDpt(COLOUR_TYPES[model]);
    const names = type.fields?.map((field) => field.name) ?? [];
    encodeChecked(type, colour, { strict: this.parts[0]?.source.strict });
    // For the sake of `knx`, DPT 232 would drop a `white` without a word.
    const foreign = Object.keys(colour).find((key) => !names.includes(key));
    if (foreign !== undefined)
      throw new KnxError('INVALID_VALUE', `${this.model} has no part ${show(foreign)}`);
    return names.every((name) => colour[name] != null);
  }

  prepare(colour: Fields, options: WriteOptions): Step[] {
    const complete = this.check(colour);
    // A colour that leaves fields out cannot take the place of an earlier one.
    if (this.#whole) return [this.#whole.prepare(colour, { ...options, latest: complete && options.latest })];
    if (this.parts.length === 0) throw missing(this.model === 'hs' ? 'hue' : this.model);
    return [...PRIMARIES, ...HUE_AND_SATURATION].flatMap((name) => {
      if (colour[name] == null) return [];
      const part = this.parts.find((each) => each.name === name);
      if (!part) throw missing(name);
      return part.prepare(colour[name], options);
    });
  }

  #gather(which: 'value' | 'expected'): Fields | null {
    if (this.#whole) return merge(this.#known, this.#whole[which]);
    const values = this.parts.map((part) => part[which] as number | null);
    const [hue, saturation] = values;
    if (this.model === 'hs') return hue == null || saturation == null ? null : { hue, saturation };
    const [red, green, blue, white] = values;
    if (red == null || green == null || blue == null) return null;
    if (this.model === 'rgb') return { red, green, blue };
    return white === undefined ? null : { red, green, blue, white };
  }
}

const WHITE: Record<BrightModel, Fields> = {
  rgb: { red: 255, green: 255, blue: 255 },
  rgbw: { red: 255, green: 255, blue: 255, white: 255 },
  xyY: { brightness: 100 },
};

/** The brightness of a lamp that has no address for it: that of its strongest primary, or the Y of xyY. */
export class ColourLevel implements Level {
  readonly colour: Colour<BrightModel>;
  readonly #last: LastLevel<Fields>;
  /** The colour that we last dimmed, and what that made of it. A dim colour has too few steps to keep its hue. */
  #dimmed: { from: Fields; to: Fields } | undefined;

  constructor(colour: Colour<BrightModel>) {
    this.colour = colour;
    this.#last = new LastLevel(WHITE[colour.model], (fields) => this.#measure(fields));
  }

  get parts(): readonly Part[] {
    return this.colour.parts;
  }

  get value(): number | null {
    return this.#percentOf(this.colour.value);
  }

  /** The brightness once the actuator has done all that it was told. */
  get expected(): number | null {
    return this.#percentOf(this.colour.expected);
  }

  /** The brightness that it has, or had before it went dark. It is not rounded, so that it can be kept exactly. */
  get last(): number {
    return this.#measure(this.#last.level);
  }

  prepare(level: number | 'last', options: WriteOptions): Step {
    const last = this.#last.level;
    if (level !== 'last') return this.#send(this.#scale(last, level), options);
    return this.#send(this.colour.model === 'xyY' ? { brightness: last.brightness } : last, options);
  }

  /** A new colour, at another brightness if one is given. Also gives the brightness that the lamp will have, if known. */
  recolour(
    colour: Fields,
    level: number | undefined,
    options: WriteOptions,
  ): { step: Step; level: number | undefined } {
    this.colour.check(colour);
    const whole = merge(this.colour.expected, colour)!;
    if (level === undefined)
      return { step: this.#send(colour, options, whole), level: this.#percentOf(whole) ?? undefined };
    const scaled = this.colour.model === 'xyY' ? { ...colour, brightness: level } : this.#scale(whole, level);
    return { step: this.#send(scaled, options), level: this.#percentOf(scaled)! };
  }

  heard(telegram: PartTelegram): number | null {
    const { value, expected, parts } = this.colour;
    const commanded = parts.length === 1 ? merge(value, telegram.value as Fields) : expected;
    // Primaries come one by one, and the colours in between were chosen by nobody.
    if (telegram.command && commanded && parts.length === 1) this.#commanded(commanded);
    if (telegram.report && value && !parts.some((part) => part.waiting)) this.#last.reported(value);
    return this.#percentOf(telegram.command ? commanded : value);
  }

  #send(colour: Fields, options: WriteOptions, whole = colour): Step {
    return together(this.colour.prepare(colour, options), (written) => {
      // Only here do we know which primaries belong together.
      if (this.parts.length > 1) void ignorable(written.then(() => this.#commanded(whole)));
      this.#last.ask(whole, written);
    });
  }

  #commanded(colour: Fields): void {
    const fades = this.parts.some((part) => part.hasStatus);
    this.#last.commanded(colour, fades);
  }

  #measure(colour: Fields): number {
    if (this.colour.model === 'xyY') return Number(colour.brightness ?? 0);
    return Math.max(...PRIMARIES.map((name) => Number(colour[name] ?? 0))) / 2.55;
  }

  #percentOf(colour: Fields | null): number | null {
    if (!colour || (this.colour.model === 'xyY' && colour.brightness == null)) return null;
    const exact = this.#measure(colour);
    return exact > 0 ? Math.max(1, Math.round(exact)) : 0;
  }

  #scale(colour: Fields, percent: number): Fields {
    if (this.colour.model === 'xyY') return { brightness: percent > 0 ? Math.max(1, percent) : 0 };
    const from = this.#dimmed && isSame(colour, this.#dimmed.to) ? this.#dimmed.from : colour;
    const strongest = percent > 0 ? Math.max(1, Math.round((percent * 255) / 100)) : 0;
    const factor = strongest && strongest / (this.#measure(from) * 2.55 || Infinity);
    const names = Object.keys(WHITE[this.colour.model]);
    const to = Object.fromEntries(names.map((name) => [name, Math.round(Number(from[name] ?? 0) * factor)]));
    if (percent > 0) this.#dimmed = { from, to };
    return to;
  }
}
