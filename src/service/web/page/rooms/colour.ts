// Between a lamp's colour and the `#rrggbb` of a colour picker.
import { hsOfRgb, rgbOfHs, rgbOfXy, xyOfRgb } from '../../../../common/srgb.js';

type Fields = Readonly<Record<string, number | null | undefined>>;

const toHex = (bytes: number[]): string =>
  `#${bytes.map((byte) => Math.round(byte).toString(16).padStart(2, '0')).join('')}`;

export function hexOf(colour: unknown): string | undefined {
  const { red, green, blue, x, y, hue, saturation } = (colour ?? {}) as Fields;
  if (red != null && green != null && blue != null) return toHex([red, green, blue]);
  if (hue != null && saturation != null) return toHex(rgbOfHs({ hue, saturation }));
  return x == null || !y ? undefined : toHex(rgbOfXy({ x, y }));
}

/** The fields that a picked colour sets, which must not be black. White and brightness are left as they are. */
export function fieldsOf(hex: string, model: string): Fields {
  const rgb = hex.match(/\w\w/g)!.map((digits) => parseInt(digits, 16));
  if (model === 'xyY') return xyOfRgb(rgb);
  const [red, green, blue] = rgb;
  if (model !== 'hs') return { red, green, blue };
  const { hue, saturation } = hsOfRgb(rgb);
  return { hue: Math.round(hue) % 360, saturation: Math.round(saturation) };
}
