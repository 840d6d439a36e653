// Between the ways to name a colour. Brightness is no part of one here.
import { hsOfRgb, rgbOfHs, rgbOfXy, xyOfRgb, type Hs } from '../../../common/srgb';

export interface Xy {
  readonly x: number;
  readonly y: number;
}

type Fields = Readonly<Record<string, number | null | undefined>>;

export const toHs = (colour: Hs | Xy): Hs => ('hue' in colour ? colour : hsOfRgb(rgbOfXy(colour)));
export const toXy = (colour: Hs | Xy): Xy => ('x' in colour ? colour : xyOfRgb(rgbOfHs(colour)));

/** The colour of a black body from 1,000 to 15,000 K, by the approximation of Krystek (1985). */
export function xyOfKelvin(t: number): Xy {
  const u =
    (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t * t) /
    (1 + 8.42420235e-4 * t + 7.08145163e-7 * t * t);
  const v =
    (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t * t) /
    (1 - 2.89741816e-5 * t + 1.61456053e-7 * t * t);
  const divisor = 2 * u - 8 * v + 4;
  return { x: (3 * u) / divisor, y: (2 * v) / divisor };
}

/** The colour in a lamp's part. Black is none. */
export function colourOf(value: unknown): Hs | Xy | undefined {
  const { hue, saturation, x, y, red, green, blue, white } = (value ?? {}) as Fields;
  if (hue != null && saturation != null) return { hue, saturation };
  if (x != null && y) return { x, y };
  if (red == null || green == null || blue == null) return undefined;
  const rgb = [red, green, blue].map((primary) => primary + (white ?? 0));
  return rgb.some(Boolean) ? hsOfRgb(rgb) : undefined;
}

/** A colour as a lamp with these fields takes it. */
export function fieldsOf(colour: Hs | Xy, names: readonly string[]): Fields {
  if (names.includes('x')) return { ...toXy(colour) };
  if (names.includes('hue')) return { ...toHs(colour) };
  const rgb = rgbOfHs(toHs(colour)).map(Math.round);
  if (!names.includes('white')) return { red: rgb[0], green: rgb[1], blue: rgb[2] };
  const white = Math.min(...rgb);
  const [red, green, blue] = rgb.map((primary) => primary - white);
  return { red, green, blue, white };
}
