// Between sRGB, with each primary from 0 to 255, and a hue with its saturation or a place in the CIE 1931 diagram.

export interface Hs {
  /** In degrees, from 0 to 360. */
  readonly hue: number;
  /** In percent. */
  readonly saturation: number;
}

const linear = (level: number): number =>
  level <= 0.04045 ? level / 12.92 : ((level + 0.055) / 1.055) ** 2.4;
const encoded = (light: number): number =>
  light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055;

/** At full brightness. A place outside sRGB gives a colour on its edge. */
export function rgbOfXy({ x, y }: { x: number; y: number }): number[] {
  const z = 1 - x - y;
  const lights = [
    3.2406 * x - 1.5372 * y - 0.4986 * z,
    -0.9689 * x + 1.8758 * y + 0.0415 * z,
    0.0557 * x - 0.204 * y + 1.057 * z,
  ];
  return lights.map((light) => 255 * encoded(Math.max(0, light) / Math.max(...lights)));
}

/** Black has no place. */
export function xyOfRgb(rgb: readonly number[]): { x: number; y: number } {
  const [r = 0, g = 0, b = 0] = rgb.map((level) => linear(level / 255));
  const x = 0.4124 * r + 0.3576 * g + 0.1805 * b;
  const y = 0.2126 * r + 0.7152 * g + 0.0722 * b;
  const sum = x + y + 0.0193 * r + 0.1192 * g + 0.9505 * b;
  return { x: x / sum, y: y / sum };
}

/** At full brightness. */
export function rgbOfHs({ hue, saturation }: Hs): number[] {
  return [0, 120, 240].map((primary) => {
    const distance = Math.abs(((hue - primary + 540) % 360) - 180);
    return 255 * (1 - (saturation / 100) * Math.min(1, Math.max(0, distance / 60 - 1)));
  });
}

/** Black and grey have the hue 0. */
export function hsOfRgb([red = 0, green = 0, blue = 0]: number[]): Hs {
  const most = Math.max(red, green, blue);
  const range = most - Math.min(red, green, blue);
  if (range === 0) return { hue: 0, saturation: 0 };
  const sixths =
    most === red
      ? (green - blue) / range
      : most === green
        ? 2 + (blue - red) / range
        : 4 + (red - green) / range;
  return { hue: (60 * sixths + 360) % 360, saturation: (100 * range) / most };
}
