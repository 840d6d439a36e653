import { oneOf } from '../../common/options';
import { CONTROLLER_MODES, MODES, numbering, type HvacMode } from '../../devices/thermostat/table';
import { check } from '../check';
import type { Behaviour, Board } from './board';

/** The room warms by 0.1 K a second, and cools as fast. */
const STEP = 0.1;
const INTERVAL = 1000;
/** The valve is wide open from this many kelvin short of the set point. */
const PROPORTIONAL_BAND = 2;
/** Where a room ends up while its controller is off. */
const UNHEATED = 16;
/** Kelvin of a one-bit step, where the options do not say. */
const SHIFT_STEP = 0.5;
const BASES: Record<HvacMode, number> = { auto: 21, comfort: 21, standby: 19, economy: 17, protection: 7 };
/** Where several one-bit modes are 1, the first counts. */
const BITS = ['protection', 'comfort', 'standby', 'economy'] as const;
const STATUS_BITS: Record<HvacMode, number> = { auto: 1, comfort: 1, standby: 2, economy: 4, protection: 8 };

const rounded = (degrees: number, parts: number): number => Math.round(degrees * parts) / parts;

/** The fan, the vanes and the humidity sensor of a controller. Its state has those that it has addresses for. */
function airConditioner(board: Board): Behaviour {
  const zeroIsAuto = [true, 'true', 1].includes(board.options.fanZeroIsAuto as never);
  const has = (name: string): boolean => !!board.terminal(name).type || (name === 'fanAuto' && zeroIsAuto);
  const state = { humidity: 45, fanAuto: has('fanAuto'), fanSpeed: 1, swing: false, horizontalSwing: false };
  const names = Object.keys(state) as (keyof typeof state)[];
  const show = (name: keyof typeof state): void =>
    board.terminal(name).show(name === 'fanSpeed' && zeroIsAuto && state.fanAuto ? 0 : state[name]);
  const change = (changes: Partial<typeof state>): void => {
    Object.assign(state, changes);
    for (const name of names)
      if (name in changes || (name === 'fanSpeed' && 'fanAuto' in changes)) show(name);
  };
  const controls = Object.fromEntries(
    names.map((name) => [name, (value: unknown) => change({ [name]: value })]),
  );
  for (const name of names) board.terminal(name).onCommand = controls[name];
  board.terminal('fanSpeed').onCommand = (given: number) => {
    const fanSpeed = Math.ceil(given);
    if (zeroIsAuto) change(fanSpeed === 0 ? { fanAuto: true } : { fanAuto: false, fanSpeed });
    // In automatic it ignores a speed, as many controllers do.
    else if (!state.fanAuto) change({ fanSpeed });
  };
  return {
    get state() {
      const shown = { ...state, fanSpeed: zeroIsAuto && state.fanAuto ? null : state.fanSpeed };
      return Object.fromEntries(names.filter(has).map((name) => [name, shown[name]]));
    },
    controls: { ...controls, fanSpeed: (fanSpeed: number) => change({ fanAuto: false, fanSpeed }) },
    report: () => names.forEach(show),
  };
}

/** A room with its controller. */
export function thermostat(board: Board): Behaviour {
  const at = (option: string): ReturnType<Board['terminal']> => board.terminal(option);
  const { options } = board;
  const shiftStep = Number(options.shiftStep ?? SHIFT_STEP);
  const shiftUnit = at('shift').type?.main === 6 ? shiftStep : 1;
  const modes = numbering(MODES, options.modes);
  const controllerModes = numbering(CONTROLLER_MODES, options.controllerModes);
  const air = airConditioner(board);
  const bits = { protection: false, comfort: true, standby: false, economy: false };
  let [temperature, base, shift, valve] = [21, 21, 0, 0];
  let [on, heating, controllerMode] = [true, true, controllerModes.findIndex(Boolean)];
  let mode: HvacMode = modes.includes('comfort') ? 'comfort' : modes.find(Boolean)!;
  let stopWarming: (() => void) | undefined;

  const setpoint = (): number => rounded(board.limit('setpoint', base + shift), 100);
  const goal = (): number => (on ? setpoint() : UNHEATED);

  function regulate(): void {
    const shortfall = on ? (setpoint() - temperature) * (heating ? 1 : -1) : 0;
    const opening = Math.round(100 * Math.min(1, Math.max(0, shortfall / PROPORTIONAL_BAND)));
    if (opening !== valve || board.starting)
      at('valve').report(at('valve').type?.main === 1 ? opening > 0 : opening);
    valve = opening;
    stopWarming?.();
    stopWarming = temperature === goal() ? undefined : board.after(INTERVAL / board.speed, warm);
  }

  function warm(): void {
    const way = goal() - temperature;
    measure(Math.abs(way) < STEP * 1.5 ? goal() : rounded(temperature + Math.sign(way) * STEP, 10));
  }

  function measure(degrees: number): void {
    at('temperature').report((temperature = degrees));
    regulate();
  }

  function aim(): void {
    at('setpoint').show(setpoint());
    regulate();
  }

  function showStatus(): void {
    at('hvacStatus').report(STATUS_BITS[mode] | (heating ? 0x20 : 0) | (on ? 0 : 0x40));
    const status = at('controllerStatus');
    if (status.type) status.report({ ...(status.value as object), heatingMode: heating });
  }

  function showMode(): void {
    at('mode').show(Math.max(0, modes.indexOf(mode)));
    for (const name of BITS) at(name).report(name === mode);
    showStatus();
  }

  function choose(wanted: HvacMode): void {
    base = BASES[(mode = wanted)];
    showMode();
    aim();
  }

  function select(wanted: HvacMode): void {
    for (const name of BITS) at(name).hold((bits[name] = name === wanted));
    choose(wanted);
  }

  const controls = {
    temperature: measure,
    setpoint: (degrees: number): void => {
      base = degrees - shift;
      aim();
    },
    shift: (kelvin: number): void => {
      shift = rounded(board.limit('shift', kelvin), 100);
      at('shift').report(at('shift').type?.main === 6 ? Math.round(shift / shiftStep) : shift);
      aim();
    },
    mode: (name: unknown) => select(check.argument('the mode', name, oneOf(...MODES))),
    on: (wanted: boolean): void => {
      at('power').show((on = wanted));
      showStatus();
      regulate();
    },
    heating: (wanted: boolean): void => {
      at('heating').show((heating = wanted));
      showStatus();
      regulate();
    },
  };

  at('temperature').onOverwritten = (degrees: number) => (temperature = degrees);
  at('setpoint').onCommand = controls.setpoint;
  at('shift').onCommand = (value: number) => controls.shift(value * shiftUnit);
  at('step').onCommand = (up: boolean) =>
    controls.shift(board.limit('step', shift + (up ? shiftStep : -shiftStep)));
  at('mode').onCommand = (number: number) => modes[number] && select(modes[number]);
  at('power').onCommand = controls.on;
  at('heating').onCommand = controls.heating;
  at('controllerMode').onCommand = (number: number) => at('controllerMode').show((controllerMode = number));
  for (const name of BITS) {
    at(name).onCommand = (set: boolean) => {
      bits[name] = set;
      choose(BITS.find((each) => bits[each] && at(each).type) ?? 'standby');
    };
  }

  return {
    get state() {
      const named = controllerModes[controllerMode] ?? null;
      return {
        temperature,
        setpoint: setpoint(),
        shift,
        mode,
        controllerMode: named,
        on,
        heating,
        valve,
        ...air.state,
      };
    },
    controls: { ...controls, ...air.controls },
    report() {
      air.report();
      for (const name of BITS) at(name).hold(bits[name]);
      at('shift').hold(shift / shiftUnit);
      at('controllerMode').show(controllerMode);
      showMode();
      controls.shift(shift);
      controls.on(on);
      controls.heating(heating);
      measure(temperature);
    },
  };
}
