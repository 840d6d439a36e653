import { KnxError } from '../../../common/errors';
import { check } from '../../../common/options';
import { show } from '../../../common/text';
import type { Member } from '../../../building/control';
import type { Fields } from '../payload';
import { field, partOf, plainTemplate, type Entity, type Subject } from './entity';

/** The modes of Home Assistant, each with the controller modes (DPT 20.105) that it shows. It sets the first. */
const MODES = new Map([
  ['off', ['off']],
  ['auto', ['auto']],
  ['heat', ['heat', 'morningWarmup', 'emergencyHeat', 'maximumHeat']],
  ['cool', ['cool', 'precool', 'freeCool', 'emergencyCool']],
  ['dry', ['dry']],
  ['fan_only', ['fanOnly', 'nightPurge']],
]);

function modesOf(member: Member): string[] {
  if (partOf(member, 'controllerMode')) return [...MODES.keys()];
  return [partOf(member, 'on') ? 'off' : [], 'heat', partOf(member, 'heating') ? 'cool' : []].flat();
}

export function climateEntity(subject: Subject): Entity | undefined {
  const { commands, topic } = subject;
  if (commands.size === 0) return undefined;
  const range = partOf(subject, 'setpoint')?.usual;
  const presets = commands.get('mode')?.value?.choices;
  const config = {
    modes: modesOf(subject),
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
    ...(partOf(subject, 'temperature') && {
      current_temperature_topic: topic(),
      current_temperature_template: plainTemplate(field('temperature')),
    }),
    ...(range && {
      temperature_state_topic: topic(),
      temperature_state_template: plainTemplate(field('setpoint')),
      min_temp: range.min,
      max_temp: range.max,
      temp_step: range.step,
    }),
    ...(commands.has('setpoint') && { temperature_command_topic: topic('set', 'setpoint') }),
    ...(presets && {
      preset_modes: presets,
      preset_mode_command_topic: topic('set', 'mode'),
      preset_mode_state_topic: topic(),
      preset_mode_value_template: plainTemplate(field('mode')),
    }),
    temperature_unit: 'C',
    precision: 0.1,
  };
  const covers = [
    'temperature',
    'setpoint',
    'on',
    'controllerMode',
    'heating',
    'active',
    presets ? 'mode' : [],
  ].flat();
  return { platform: 'climate', key: 'climate', config, covers };
}

function modeOf({ on, controllerMode, heating }: Fields): string | null {
  if (on === false) return 'off';
  if (controllerMode !== undefined)
    return [...MODES].find(([, shown]) => shown.includes(controllerMode as string))?.[0] ?? null;
  if (on === null || heating === null) return null;
  return heating === false ? 'cool' : 'heat';
}

function actionOf(mode: string | null, { active, valve, heating }: Fields): string | null {
  if (mode === 'off') return 'off';
  const working = active ?? valve ?? null;
  if (working === null) return null;
  if (!working) return 'idle';
  if (mode === 'dry') return 'drying';
  if (mode === 'fan_only') return 'fan';
  return mode === 'cool' || heating === false ? 'cooling' : 'heating';
}

/** Home Assistant's mode and action, which are made of several of our parts. */
export function climateState({ device }: Member): () => Fields {
  return () => {
    const { values } = device;
    const mode = modeOf(values);
    return { mode, action: actionOf(mode, values) };
  };
}

export function climateChanges(member: Member, command: Fields): Fields {
  check.keys(command, ['mode'], 'field');
  const { commands, device } = member;
  const mode = command.mode as string;
  const changes: Record<string, unknown> = {};
  if (modesOf(member).includes(mode)) {
    if (mode === 'off' && commands.has('on')) return { on: false };
    if (commands.has('controllerMode')) changes.controllerMode = MODES.get(mode)![0];
    else if (commands.has('heating') && (mode === 'heat' || mode === 'cool'))
      changes.heating = mode === 'heat';
    // Switching on is enough only if that leads to the mode that was asked for.
    const reached =
      Object.keys(changes).length > 0 || (modeOf({ ...device.values, on: true }) ?? mode) === mode;
    if (reached && commands.has('on')) changes.on = true;
  }
  if (Object.keys(changes).length > 0) return changes;
  throw new KnxError('INVALID_VALUE', `${show(device.name)} cannot be set to the mode ${show(mode)}`);
}
