import { oneOf } from '../../common/options';
import { CONTROLLER_MODES, MODES, type HvacMode } from '../../devices/thermostat/table';
import { check } from '../check';
import type { Behaviour, Board } from './board';

/** The room warms by 0.1 K a second, and cools as fast. */
const STEP = 0.1;
const INTERVAL = 1000;
/** The valve is wide open from this many kelvin short of the set point. */
const PROPORTIONAL_BAND = 2;
/** Where a room ends up while its controller is off. */
const UNHEATED = 16;
const BASES: Record<HvacMode, number> = { auto: 21, comfort: 21, standby: 19, economy: 17, protection: 7 };
/** Where several one-bit modes are 1, the first counts. */
const BITS = ['protection', 'comfort', 'standby', 'economy'] as const;
const STATUS_BITS: Record<HvacMode, number> = { auto: 1, comfort: 1, standby: 2, economy: 4, protection: 8 };

const rounded = (degrees: number, parts: number): number => Math.round(degrees * parts) / parts;

/** A room with its controller. */
export function thermostat(board: Board): Behaviour {
  const at = (option: string): ReturnType<Board['terminal']> => board.terminal(option);
  const shiftStep = Number(board.options.shiftStep ?? 1);
  const bits = { protection: false, comfort: true, standby: false, economy: false };
  let [temperature, base, shift, valve] = [21, 21, 0, 0];
  let [on, heating, controllerMode] = [true, true, 0];
  let mode: HvacMode = 'comfort';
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
    at('mode').show(MODES.indexOf(mode));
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
      at('shift').report(board.options.shiftStep === undefined ? shift : Math.round(shift / shiftStep));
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
  at('shift').onCommand = (value: number) => controls.shift(value * shiftStep);
  at('mode').onCommand = (number: number) => MODES[number] && select(MODES[number]);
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
      const named = CONTROLLER_MODES[controllerMode] ?? null;
      return { temperature, setpoint: setpoint(), shift, mode, controllerMode: named, on, heating, valve };
    },
    controls,
    report() {
      for (const name of BITS) at(name).hold(bits[name]);
      at('shift').hold(shift / shiftStep);
      at('controllerMode').show(controllerMode);
      showMode();
      controls.shift(shift);
      controls.on(on);
      controls.heating(heating);
      measure(temperature);
    },
  };
}
