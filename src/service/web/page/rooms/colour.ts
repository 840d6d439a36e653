// Between a lamp's colour and the `#rrggbb` of a colour picker. The matrices are those of sRGB.
type Fields = Readonly<Record<string, number | null | undefined>>;

const linear = (level: number): number =>
  level <= 0.04045 ? level / 12.92 : ((level + 0.055) / 1.055) ** 2.4;
const encoded = (light: number): number =>
  light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055;

const toHex = (bytes: number[]): string =>
  `#${bytes.map((byte) => Math.round(byte).toString(16).padStart(2, '0')).join('')}`;

export function hexOf(colour: unknown): string | undefined {
  const { red, green, blue, x, y, hue, saturation } = (colour ?? {}) as Fields;
  if (red != null && green != null && blue != null) return toHex([red, green, blue]);
  if (hue != null && saturation != null) {
    const drop = (sector: number): number => Math.max(0, Math.min(sector, 4 - sector, 1));
    return toHex([5, 3, 1].map((start) => 255 - 2.55 * saturation * drop((start + hue / 60) % 6)));
  }
  if (x == null || !y) return undefined;
  const z = 1 - x - y;
  const lights = [
    3.2406 * x - 1.5372 * y - 0.4986 * z,
    -0.9689 * x + 1.8758 * y + 0.0415 * z,
    0.0557 * x - 0.204 * y + 1.057 * z,
  ];
  return toHex(lights.map((light) => 255 * encoded(Math.max(0, light) / Math.max(...lights))));
}

/** The fields that a picked colour sets, which must not be black. White and brightness are left as they are. */
export function fieldsOf(hex: string, model: string): Fields {
  const [red = 0, green = 0, blue = 0] = hex.match(/\w\w/g)!.map((digits) => parseInt(digits, 16));
  if (model === 'hs') {
    const most = Math.max(red, green, blue);
    const span = most - Math.min(red, green, blue) || Infinity;
    const sector =
      most === red
        ? (green - blue) / span
        : most === green
          ? 2 + (blue - red) / span
          : 4 + (red - green) / span;
    return {
      hue: Math.round(60 * sector + 360) % 360,
      saturation: Math.round(100 - (100 * Math.min(red, green, blue)) / most),
    };
  }
  if (model !== 'xyY') return { red, green, blue };
  const [r, g, b] = [linear(red / 255), linear(green / 255), linear(blue / 255)];
  const x = 0.4124 * r + 0.3576 * g + 0.1805 * b;
  const y = 0.2126 * r + 0.7152 * g + 0.0722 * b;
  const sum = x + y + 0.0193 * r + 0.1192 * g + 0.9505 * b;
  return { x: x / sum, y: y / sum };
}
