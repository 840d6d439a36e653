import type { Hs } from '../../../common/srgb';
import { colourOf, fieldsOf, toHs, toXy, xyOfKelvin, type Xy } from './colour';
import { clamp, commandOf, known, refuse, scaled, within } from './mapping';
import type { Cluster, Handler, Subject, Values } from './mapping';

const FULL = 254;
const XY_UNIT = 65_536;
const XY_MOST = 0xfeff;
const [HUE_MODE, XY_MODE, WHITE_MODE] = [0, 1, 2];
const UP = 1;
/** The whites that a lamp without a colour temperature mixes. */
const MIXED_WHITES = { min: 2000, max: 6500 };

interface Options {
  readonly optionsMask?: { readonly executeIfOff?: boolean };
  readonly optionsOverride?: { readonly executeIfOff?: boolean };
}

type Numbers<Name extends string> = Readonly<Record<Name, number>>;

const signed = ({ stepMode, stepSize }: Numbers<'stepMode' | 'stepSize'>): number =>
  stepMode === UP ? stepSize : -stepSize;

/** The colour and the white of a lamp, if it has either. KNX cannot keep one moving, so those commands are refused. */
export function colourControl(subject: Subject): { type: string; cluster: Cluster } | undefined {
  const part = ['rgbw', 'rgb', 'xyY', 'hs'].find((name) => commandOf(subject, name));
  const whites = commandOf(subject, 'colourTemperature')?.value?.usual;
  if (!part && !whites) return undefined;
  const names = commandOf(subject, 'colour')?.value?.fields?.map(({ name }) => name) ?? [];
  const { min, max } = whites ?? MIXED_WHITES;
  const coldest = Math.ceil(1e6 / max);
  const warmest = clamp(Math.floor(1e6 / min), coldest, XY_MOST);

  const present = (values: Values): Hs | Xy =>
    colourOf(values.colour) ?? colourOf(values[part!]) ?? refuse('the colour is not known yet');
  const paint = (colour: Hs | Xy): Values => ({ colour: fieldsOf(colour, names) });
  const hueOf = (hue: number): number => (within(hue, 0, FULL) * 360) / FULL;
  const saturationOf = (saturation: number): number => (within(saturation, 0, FULL) * 100) / FULL;
  const place = (x: number, y: number): Values =>
    paint({ x: clamp(x, 0, XY_MOST) / XY_UNIT, y: clamp(y, 1, XY_MOST) / XY_UNIT });
  /** White has no hue, and yet a controller sends first the hue and then the saturation. */
  let lastHue = 0;
  const tint = (values: Values, change: (old: Hs) => Partial<Hs>): Values => {
    const shown = toHs(present(values));
    const old = shown.saturation === 0 ? { hue: lastHue, saturation: 0 } : shown;
    const colour = { ...old, ...change(old) };
    lastHue = colour.hue;
    return paint(colour);
  };
  function white(mireds: number): Values {
    const kelvin = clamp(Math.round(1e6 / mireds), min, max);
    return whites ? { colourTemperature: kelvin } : paint(xyOfKelvin(kelvin));
  }

  const handlers: Record<string, Handler> = {
    moveToColorTemperature: ({ colorTemperatureMireds }: Numbers<'colorTemperatureMireds'>) =>
      white(colorTemperatureMireds),
    stepColorTemperature(
      step: Numbers<'stepMode' | 'stepSize' | `colorTemperature${'Minimum' | 'Maximum'}Mireds`>,
      { colourTemperature },
    ) {
      const mireds = 1e6 / known(colourTemperature, 'the colour temperature') + signed(step);
      const { colorTemperatureMinimumMireds: least, colorTemperatureMaximumMireds: most } = step;
      return white(clamp(mireds, least || 1, most || XY_MOST));
    },
    ...(part && {
      moveToHueAndSaturation: ({ hue, saturation }: Numbers<'hue' | 'saturation'>) =>
        paint({ hue: (lastHue = hueOf(hue)), saturation: saturationOf(saturation) }),
      moveToHue: ({ hue }: Numbers<'hue'>, values: Values) => tint(values, () => ({ hue: hueOf(hue) })),
      moveToSaturation: ({ saturation }: Numbers<'saturation'>, values: Values) =>
        tint(values, () => ({ saturation: saturationOf(saturation) })),
      stepHue: (step: Numbers<'stepMode' | 'stepSize'>, values: Values) =>
        tint(values, ({ hue }) => ({ hue: (hue + (signed(step) * 360) / FULL + 720) % 360 })),
      stepSaturation: (step: Numbers<'stepMode' | 'stepSize'>, values: Values) =>
        tint(values, ({ saturation }) => ({
          saturation: clamp(saturation + (signed(step) * 100) / FULL, 0, 100),
        })),
      moveToColor: ({ colorX, colorY }: Numbers<'colorX' | 'colorY'>) => place(colorX, colorY),
      stepColor({ stepX, stepY }: Numbers<'stepX' | 'stepY'>, values: Values) {
        const { x, y } = toXy(present(values));
        return place(x * XY_UNIT + stepX, y * XY_UNIT + stepY);
      },
    }),
  };

  const whileOn =
    (handler: Handler): Handler =>
    (request: Options, values) => {
      const anyway = request.optionsMask?.executeIfOff && request.optionsOverride?.executeIfOff;
      if (!anyway && subject.member.device.expectedOn === false) refuse('the lamp is off');
      return handler(request as never, values);
    };

  const colourMode = part === 'xyY' ? XY_MODE : HUE_MODE;
  const cluster: Cluster = {
    features: part ? ['HueSaturation', 'Xy', 'ColorTemperature'] : ['ColorTemperature'],
    fixed: {
      colorCapabilities: { hueSaturation: Boolean(part), xy: Boolean(part), colorTemperature: true },
      colorTempPhysicalMinMireds: coldest,
      colorTempPhysicalMaxMireds: warmest,
      coupleColorTempToLevelMinMireds: coldest,
      startUpColorTemperatureMireds: null,
      numberOfPrimaries: null,
      remainingTime: 0,
    },
    initial: {
      colorTemperatureMireds: warmest,
      ...(part && { currentHue: 0, currentSaturation: 0, currentX: 0x500d, currentY: 0x5439 }),
    },
    state(values) {
      const colour = part && colourOf(values[part]);
      const mode = !part || values.colourMode === 'colourTemperature' ? WHITE_MODE : colourMode;
      const kelvin = values.colourTemperature as number | null | undefined;
      const [hs, xy] = colour ? [toHs(colour), toXy(colour)] : [];
      return {
        colorMode: mode,
        enhancedColorMode: mode,
        colorTemperatureMireds: kelvin ? scaled(1e6 / kelvin, 1, coldest, warmest) : undefined,
        ...(colour && {
          currentHue: scaled(hs!.hue, FULL / 360, 0, FULL),
          currentSaturation: scaled(hs!.saturation, FULL / 100, 0, FULL),
          currentX: scaled(xy!.x, XY_UNIT, 0, XY_MOST),
          currentY: scaled(xy!.y, XY_UNIT, 0, XY_MOST),
        }),
      };
    },
    commands: Object.fromEntries(Object.entries(handlers).map(([name, handler]) => [name, whileOn(handler)])),
  };
  return { type: part ? 'ExtendedColorLight' : 'ColorTemperatureLight', cluster };
}
