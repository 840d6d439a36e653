import type { Behaviour, Board } from './board';
import { output } from './output';

type Fields = Readonly<Record<string, number | null | undefined>>;

const PRIMARIES = ['red', 'green', 'blue', 'white'] as const;

/** A dimmer with colours. Where it has nothing but colour addresses, the colour is its brightness too. */
export function light(board: Board): Behaviour {
  const base = output(board, 'brightness');
  const has = (option: string): boolean => board.terminal(option).type !== undefined;
  const colourOnly = !has('ga') && !has('brightness');
  const first = colourOnly ? 0 : 255;
  const primaries = { red: first, green: first, blue: first, white: 0 };
  const xyY = { x: 0.33, y: 0.33, brightness: colourOnly ? 0 : 100 };
  const [warm, cold] = [Number(board.options.minKelvin ?? 2700), Number(board.options.maxKelvin ?? 6500)];
  const temperature = board.terminal('colourTemperature');
  const inPercent = temperature.type?.main === 5;
  let kelvin = warm;

  const rgb = (): Fields => ({ red: primaries.red, green: primaries.green, blue: primaries.blue });

  function mix(colour: Fields): void {
    const given = PRIMARIES.filter((name) => colour[name] != null);
    for (const name of given) primaries[name] = colour[name]!;
    board.terminal('rgb').show(rgb());
    board.terminal('rgbw').show({ ...primaries });
    for (const name of given) board.terminal(name).show(primaries[name]);
  }

  function place({ x, y, brightness }: Fields): void {
    Object.assign(xyY, { x: x ?? xyY.x, y: y ?? xyY.y, brightness: brightness ?? xyY.brightness });
    board.terminal('xyY').show({ ...xyY });
  }

  function tune(wanted: number): void {
    kelvin = board.limit('colourTemperature', wanted);
    const percent = Math.min(100, Math.max(0, (100 * (kelvin - warm)) / (cold - warm)));
    temperature.show(inPercent ? percent : kelvin);
  }

  board.terminal('rgb').onCommand = board.terminal('rgbw').onCommand = mix;
  board.terminal('xyY').onCommand = place;
  for (const name of PRIMARIES) board.terminal(name).onCommand = (value: number) => mix({ [name]: value });
  temperature.onCommand = (value: number) =>
    tune(inPercent ? Math.round(warm + (value * (cold - warm)) / 100) : value);

  return {
    ...base,
    get state() {
      const mixed = ['rgb', 'rgbw', 'red'].some(has);
      const percent = mixed ? Math.max(...Object.values(primaries)) / 2.55 : xyY.brightness;
      const own = { on: percent > 0, brightness: percent > 0 ? Math.max(1, Math.round(percent)) : 0 };
      return {
        ...(colourOnly ? own : base.state),
        rgb: rgb(),
        rgbw: { ...primaries },
        xyY: { ...xyY },
        colourTemperature: kelvin,
      };
    },
    controls: { ...(!colourOnly && base.controls), rgb: mix, rgbw: mix, xyY: place, colourTemperature: tune },
    report() {
      base.report();
      mix(primaries);
      place(xyY);
      tune(kelvin);
    },
  };
}
