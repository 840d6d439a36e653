import { MODE_GROUPS } from '../../../devices/thermostat/mode-groups';
import { clamp, commandOf, known, partOf, refuse, scaled, within } from './mapping';
import type { Cluster, Handler, Mapping, Subject, Values } from './mapping';
import { measurement, LOWEST_CELSIUS } from './sensors';

const [OFF, COOL, HEAT, FAN_ONLY, DRY] = [0, 3, 4, 7, 8];
const [COOLING_ONLY, HEATING_ONLY, BOTH] = [0, 2, 4];

/** Matter's modes, each with the controller modes (DPT 20.105) that it shows. It sets the first. */
const CONTROLLER_MODES = new Map<number, string[]>([
  [OFF, MODE_GROUPS.off],
  [HEAT, MODE_GROUPS.heat],
  [COOL, MODE_GROUPS.cool],
  [FAN_ONLY, MODE_GROUPS.fanOnly],
  [DRY, MODE_GROUPS.dry],
]);

export function thermostat(subject: Subject): Mapping[] {
  const humidity = measurement(subject, 'humidity', 'humidity');
  const range = partOf(subject, 'setpoint')?.usual;
  if (!range) return [...measurement(subject, 'temperature'), ...humidity];
  const offers = (command: string, choice: string): boolean =>
    commandOf(subject, command)?.value?.choices?.includes(choice) ?? false;
  const cools = Boolean(partOf(subject, 'heating')) || offers('controllerMode', 'cool');
  const heats = !cools || Boolean(partOf(subject, 'heating')) || offers('controllerMode', 'heat');
  const usual = heats ? HEAT : COOL;
  const [least, most] = [Math.ceil(range.min * 100), Math.floor(range.max * 100)];
  /** Without a better way to switch it off, protection stands for "off". */
  const byProtection = !commandOf(subject, 'on') && !offers('controllerMode', 'off');

  /** What it does while it is on. */
  function workOf({ controllerMode, heating }: Values): number {
    const [shown] = [...CONTROLLER_MODES].find(([, names]) => names.includes(controllerMode as string)) ?? [];
    const work = shown || (heating === false ? COOL : usual);
    return (work === COOL && !cools) || (work === HEAT && !heats) ? usual : work;
  }
  const modeOf = (values: Values): number =>
    values.on === false || values.controllerMode === 'off' || (byProtection && values.mode === 'protection')
      ? OFF
      : workOf(values);

  function systemMode(wanted: number, values: Values): Values | undefined {
    const controllerMode = CONTROLLER_MODES.get(wanted)?.[0] ?? refuse(`it has no mode ${wanted}`);
    const changes: Record<string, unknown> = {};
    if (wanted === OFF && commandOf(subject, 'on')) return { on: false };
    if (offers('controllerMode', controllerMode)) changes.controllerMode = controllerMode;
    else if (wanted === OFF)
      return offers('mode', 'protection') ? { mode: 'protection' } : refuse('it cannot be switched off');
    else if (commandOf(subject, 'heating') && wanted <= HEAT) changes.heating = wanted === HEAT;
    else if (wanted !== workOf(values)) refuse(`it cannot be set to ${controllerMode}`);
    if (wanted !== OFF && commandOf(subject, 'on')) changes.on = true;
    if (byProtection && offers('mode', 'comfort')) changes.mode = 'comfort';
    if (Object.keys(changes).length > 0) return changes;
    return modeOf(values) === wanted ? undefined : refuse('it cannot be switched on');
  }

  /** KNX has one set point, which is that of what the controller does now. */
  function checkWork(cooling: boolean, values: Values): void {
    const work = workOf(values);
    if (work === (cooling ? HEAT : COOL)) refuse(`it is not set to ${cooling ? 'cool' : 'heat'}`);
  }
  const setpoint =
    (cooling: boolean): Handler =>
    (value: number, values) => {
      checkWork(cooling, values);
      return { setpoint: within(value, least, most) / 100 };
    };

  const sides = [heats ? 'Heat' : [], cools ? 'Cool' : []].flat();
  const each = (attributes: (side: string) => Values): Values =>
    Object.assign({}, ...sides.map(attributes)) as Values;
  const Thermostat: Cluster = {
    features: sides.map((side) => `${side}ing`),
    fixed: {
      controlSequenceOfOperation: !cools ? HEATING_ONLY : heats ? BOTH : COOLING_ONLY,
      ...each((side) => ({
        [`absMin${side}SetpointLimit`]: least,
        [`absMax${side}SetpointLimit`]: most,
        [`min${side}SetpointLimit`]: least,
        [`max${side}SetpointLimit`]: most,
      })),
    },
    initial: each((side) => ({ [`occupied${side}ingSetpoint`]: clamp(2000, least, most) })),
    state: (values) => ({
      localTemperature: scaled(values.temperature, 100, LOWEST_CELSIUS, 32_767),
      systemMode: modeOf(values),
      ...each((side) => ({
        [`occupied${side}ingSetpoint`]: scaled(values.setpoint, 100, least, most) ?? undefined,
      })),
    }),
    commands: {
      setpointRaiseLower({ mode, amount }: { mode: number; amount: number }, values) {
        // Mode 0 is the heating set point, 1 the cooling one, and 2 both.
        if (mode < 2) checkWork(mode === 1, values);
        const from = known(values.setpoint, 'the set point');
        // From beyond a limit, the nearest one may lie in the other direction.
        const to = clamp(Math.round(from * 100 + amount * 10), least, most) / 100;
        return (to - from) * amount < 0 ? refuse('the set point is at its limit') : { setpoint: to };
      },
    },
    writes: { systemMode, occupiedHeatingSetpoint: setpoint(false), occupiedCoolingSetpoint: setpoint(true) },
  };
  return [{ type: 'Thermostat', clusters: { Thermostat }, shows: 'setpoint' }, ...humidity];
}
