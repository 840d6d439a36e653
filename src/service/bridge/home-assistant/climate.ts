import type { Member } from '../../../building/control';
import { KnxError } from '../../../common/errors';
import { check } from '../../../common/options';
import { show, uncamel } from '../../../common/text';
import { MODE_GROUPS } from '../../../devices/thermostat/mode-groups';
import type { Fields } from '../payload';
import {
  amongTemplate,
  field,
  onOffTemplate,
  partOf,
  plainTemplate,
  type Entity,
  type Subject,
} from './entity';

/** The modes of Home Assistant, each with the controller modes (DPT 20.105) that it shows. It sets the first on offer. */
const MODES = new Map<string, string[]>(
  Object.entries(MODE_GROUPS).map(([name, modes]) => [uncamel(name, '_'), modes]),
);
/** The fan modes of a speed in percent. */
const FAN_LEVELS = { off: 0, low: 33, medium: 66, high: 100 };

/** The modes in which it can be made to run, each with its changes. One that chooses for itself has a single mode. */
function runningModesOf(member: Member): Map<string, Fields> {
  const choices = member.commands.get('controllerMode')?.value?.choices ?? [];
  const modes = new Map<string, Fields>();
  for (const [mode, shown] of MODES) {
    const controllerMode = shown.find((each) => choices.includes(each));
    if (controllerMode) modes.set(mode, { controllerMode });
  }
  if (modes.size > 0) return modes;
  if (member.commands.has('heating'))
    return modes.set('heat', { heating: true }).set('cool', { heating: false });
  if (partOf(member, 'controllerMode')) return modes.set('auto', {});
  return modes.set(partOf(member, 'heating') ? 'heat_cool' : 'heat', {});
}

const modesOf = (member: Member): string[] => [
  ...new Set([...(member.commands.has('on') ? ['off'] : []), ...runningModesOf(member).keys()]),
];

/** The speed of each fan mode but "auto". */
function fanSpeedsOf({ commands }: Member): Map<string, number> {
  const { min = 0, max = -1, unit } = commands.get('fanSpeed')?.value ?? {};
  const stages = Array.from(
    { length: max + 1 },
    (_, stage) => [stage ? String(stage) : 'off', stage] as const,
  );
  return new Map((unit === '%' ? Object.entries(FAN_LEVELS) : stages).filter(([, speed]) => speed >= min));
}

function fanKeys(subject: Subject): Entity['config'] {
  const speeds = [...fanSpeedsOf(subject).keys()];
  if (speeds.length === 0) return {};
  return {
    fan_modes: [...(subject.commands.has('fanAuto') ? ['auto'] : []), ...speeds],
    fan_mode_command_topic: subject.topic('ha', 'set'),
    fan_mode_command_template: '{"fan": "{{ value }}"}',
    fan_mode_state_topic: subject.topic('ha'),
    fan_mode_state_template: plainTemplate(field('fan')),
  };
}

function swingKeys({ commands, topic }: Subject, name: string, key: string): Entity['config'] {
  if (!commands.has(name)) return {};
  return {
    [`${key}s`]: ['on', 'off'],
    [`${key}_command_topic`]: topic('set', name),
    [`${key}_state_topic`]: topic(),
    [`${key}_state_template`]: onOffTemplate(field(name), 'on', 'off'),
  };
}

function presetKeys({ commands, topic }: Subject): Entity['config'] {
  const presets = commands.get('mode')?.value?.choices;
  if (!presets) return {};
  // Home Assistant adds the preset "none" to every list.
  const plain = ['auto', 'comfort'].find((preset) => presets.includes(preset)) ?? presets[0];
  return {
    preset_modes: presets,
    preset_mode_command_topic: topic('set', 'mode'),
    preset_mode_command_template: plainTemplate(`'${plain}' if value == 'none' else value`),
    preset_mode_state_topic: topic(),
    preset_mode_value_template: amongTemplate(presets, field('mode')),
  };
}

/** It offers only what the thermostat takes. What that merely reports gets a sensor of its own. */
export function climateEntity(subject: Subject): Entity | undefined {
  const { commands, topic } = subject;
  if (commands.size === 0) return undefined;
  const range = commands.has('setpoint') && partOf(subject, 'setpoint')?.usual;
  const modes = modesOf(subject);
  const shown = (name: string): Entity['config'] | undefined =>
    partOf(subject, name) && {
      [`current_${name}_topic`]: topic(),
      [`current_${name}_template`]: plainTemplate(field(name)),
    };
  const config = {
    modes,
    mode_state_topic: topic('ha'),
    mode_state_template: plainTemplate(field('mode')),
    ...(['on', 'controllerMode', 'heating'].some((name) => commands.has(name)) && {
      mode_command_topic: topic('ha', 'set'),
      mode_command_template: '{"mode": "{{ value }}"}',
    }),
    ...(commands.has('on') && { power_command_topic: topic('set', 'on') }),
    ...((partOf(subject, 'valve') ?? partOf(subject, 'active')) && {
      action_topic: topic('ha'),
      action_template: plainTemplate(field('action')),
    }),
    ...shown('temperature'),
    ...shown('humidity'),
    ...(range && {
      temperature_command_topic: topic('set', 'setpoint'),
      temperature_state_topic: topic(),
      temperature_state_template: plainTemplate(field('setpoint')),
      min_temp: range.min,
      max_temp: range.max,
      temp_step: range.step,
    }),
    ...presetKeys(subject),
    ...fanKeys(subject),
    ...swingKeys(subject, 'swing', 'swing_mode'),
    ...swingKeys(subject, 'horizontalSwing', 'swing_horizontal_mode'),
    temperature_unit: 'C',
    precision: 0.1,
  };
  const fan = commands.get('fanSpeed')?.value;
  const offered = ['setpoint', 'on', 'controllerMode', 'heating', 'mode', 'swing', 'horizontalSwing'];
  // A speed in percent keeps its own number beside the few fan modes.
  if (fan) offered.push('fanAuto', ...(fan.unit === '%' ? [] : ['fanSpeed']));
  const covers = ['temperature', 'humidity', 'active', ...offered.filter((name) => commands.has(name))];
  return { platform: 'climate', key: 'climate', config, covers };
}

/** What it does, whether or not that can be chosen. */
function modeOf({ on, controllerMode, heating }: Fields): string | null {
  if (on === false) return 'off';
  if (controllerMode !== undefined)
    return [...MODES].find(([, shown]) => shown.includes(controllerMode as string))?.[0] ?? null;
  if (on === null || heating === null) return null;
  return heating === false ? 'cool' : 'heat';
}

/** The same as one of the modes on offer, since Home Assistant complains of any other. */
function offeredModeOf(member: Member, values: Fields): string | null {
  const { commands } = member;
  const on = commands.has('on') ? values.on : undefined;
  const running = [...runningModesOf(member).keys()];
  if (running.length === 1 && !commands.has('controllerMode'))
    return on === null ? null : on === false ? 'off' : running[0]!;
  const controllerMode = commands.has('controllerMode') ? values.controllerMode : undefined;
  const mode = modeOf({ on, controllerMode, heating: values.heating });
  return modesOf(member).includes(mode!) ? mode : null;
}

function actionOf(values: Fields): string | null {
  const { active, valve, heating } = values;
  const mode = modeOf(values);
  if (mode === 'off') return 'off';
  const working = active ?? valve ?? null;
  if (working === null) return null;
  if (!working) return 'idle';
  if (mode === 'dry') return 'drying';
  if (mode === 'fan_only') return 'fan';
  return mode === 'cool' || heating === false ? 'cooling' : 'heating';
}

/** The mode that is nearest to the speed. Only a fan that stands is "off". */
function fanModeOf(member: Member, { fanAuto, fanSpeed }: Fields): string | null {
  if (fanAuto === true && member.commands.has('fanAuto')) return 'auto';
  if (typeof fanSpeed !== 'number') return null;
  const modes = [...fanSpeedsOf(member)].filter(([, speed]) => (speed === 0) === (fanSpeed === 0));
  return modes.sort(([, a], [, b]) => Math.abs(a - fanSpeed) - Math.abs(b - fanSpeed))[0]?.[0] ?? null;
}

/** Home Assistant's mode, action and fan mode, which are made of several of our parts. */
export function climateState(member: Member): () => Fields {
  return () => {
    const { values } = member.device;
    const fan = member.commands.has('fanSpeed') ? fanModeOf(member, values) : undefined;
    return { mode: offeredModeOf(member, values), action: actionOf(values), fan };
  };
}

function modeChanges(member: Member, mode: string): Fields | undefined {
  const switched = member.commands.has('on');
  if (mode === 'off' && switched) return { on: false };
  const modes = runningModesOf(member);
  // Switching on is enough for a mode that the controller has chosen by itself.
  const reached = modeOf({ ...member.device.values, on: true }) === mode;
  const changes = modes.get(mode) ?? (reached ? {} : undefined);
  if (changes && switched) return { ...changes, on: true };
  return changes && Object.keys(changes).length > 0 ? changes : undefined;
}

function fanChanges(member: Member, mode: string): Fields | undefined {
  if (mode === 'auto' && member.commands.has('fanAuto')) return { fanAuto: true };
  const fanSpeed = fanSpeedsOf(member).get(mode);
  return fanSpeed === undefined ? undefined : { fanSpeed };
}

export function climateChanges(member: Member, command: Fields): Fields {
  const key = 'fan' in command ? 'fan' : 'mode';
  check.keys(command, [key], 'field');
  const changes = (key === 'fan' ? fanChanges : modeChanges)(member, command[key] as string);
  if (changes) return changes;
  const what = `${key === 'fan' ? 'fan ' : ''}mode ${show(command[key])}`;
  throw new KnxError('INVALID_VALUE', `${show(member.device.name)} cannot be set to the ${what}`);
}
