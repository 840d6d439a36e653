import type { Behaviour, Board } from './board';
import { output } from './output';

type Fields = Readonly<Record<string, number | null | undefined>>;

const PRIMARIES = ['red', 'green', 'blue', 'white'] as const;

/** A dimmer with colours. Without a brightness address the colour is its brightness, and without a switch its switch too. */
export function light(board: Board): Behaviour {
  const base = output(board, 'brightness');
  const has = (option: string): boolean => board.terminal(option).type !== undefined;
  const mixed = ['rgb', 'rgbw', 'red'].some(has);
  const byColour = !has('brightness') && (mixed || has('xyY'));
  const colourOnly = byColour && board.options.ga === undefined;
  const first = colourOnly ? 0 : 255;
  const primaries = { red: first, green: first, blue: first, white: 0 };
  const xyY = { x: 0.33, y: 0.33, brightness: colourOnly ? 0 : 100 };
  const [warm, cold] = [Number(board.options.minKelvin ?? 2700), Number(board.options.maxKelvin ?? 6500)];
  const temperature = board.terminal('colourTemperature');
  const inPercent = temperature.type?.main === 5;
  const hs = { hue: 0, saturation: 0 };
  let kelvin = warm;

  const rgb = (): Fields => ({ red: primaries.red, green: primaries.green, blue: primaries.blue });

  const percent = (): number => (mixed ? Math.max(...Object.values(primaries)) / 2.55 : xyY.brightness);

  function showPower(): void {
    if (colourOnly) board.terminal('ga').report(percent() > 0);
  }

  function dim(wanted: number): void {
    if (!colourOnly) base.controls.on!((wanted > 0) as never);
    if (!colourOnly && wanted === 0) return;
    if (!mixed) return place({ brightness: wanted });
    const now = percent();
    mix(
      Object.fromEntries(
        PRIMARIES.map((name) => [name, Math.round(now ? (primaries[name] * wanted) / now : wanted * 2.55)]),
      ),
    );
  }

  function tint(colour: Fields): void {
    for (const name of ['hue', 'saturation'] as const)
      if (colour[name] != null) board.terminal(name).show((hs[name] = colour[name]));
  }

  function mix(colour: Fields): void {
    const given = PRIMARIES.filter((name) => colour[name] != null);
    for (const name of given) primaries[name] = colour[name]!;
    board.terminal('rgb').show(rgb());
    board.terminal('rgbw').show({ ...primaries });
    for (const name of given) board.terminal(name).show(primaries[name]);
    showPower();
  }

  function place({ x, y, brightness }: Fields): void {
    Object.assign(xyY, { x: x ?? xyY.x, y: y ?? xyY.y, brightness: brightness ?? xyY.brightness });
    board.terminal('xyY').show({ ...xyY });
    showPower();
  }

  function tune(wanted: number): void {
    kelvin = board.limit('colourTemperature', wanted);
    const share = Math.min(100, Math.max(0, (100 * (kelvin - warm)) / (cold - warm)));
    temperature.show(inPercent ? share : kelvin);
  }

  board.terminal('rgb').onCommand = board.terminal('rgbw').onCommand = mix;
  board.terminal('xyY').onCommand = place;
  for (const name of PRIMARIES) board.terminal(name).onCommand = (value: number) => mix({ [name]: value });
  for (const name of Object.keys(hs))
    board.terminal(name).onCommand = (value: number) => tint({ [name]: value });
  temperature.onCommand = (value: number) =>
    tune(inPercent ? Math.round(warm + (value * (cold - warm)) / 100) : value);

  return {
    ...base,
    get state() {
      const on = colourOnly ? percent() > 0 : base.state.on;
      const brightness = on && percent() > 0 ? Math.max(1, Math.round(percent())) : 0;
      return {
        ...(byColour ? { on, brightness } : base.state),
        rgb: rgb(),
        rgbw: { ...primaries },
        xyY: { ...xyY },
        colourTemperature: kelvin,
        ...(has('hue') && { hs: { ...hs } }),
      };
    },
    controls: {
      ...(!colourOnly && base.controls),
      ...(byColour && { brightness: dim }),
      hs: tint,
      rgb: mix,
      rgbw: mix,
      xyY: place,
      colourTemperature: tune,
    },
    report() {
      base.report();
      mix(primaries);
      place(xyY);
      tint(hs);
      tune(kelvin);
    },
  };
}
