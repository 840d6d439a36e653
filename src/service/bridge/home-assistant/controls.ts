import type { Member } from '../../../building/control';
import { coverClassOf } from './classes';
import { field, onOffTemplate, partOf, wholeTemplate, type Entity, type Subject } from './entity';

const [MOVING, POSITION] = [`value_json.get('moving')`, `value_json.get('position')`];
const COVER_STATE =
  `{{ 'opening' if ${MOVING} == 'up' else 'closing' if ${MOVING} == 'down' ` +
  `else None if ${POSITION} is none else 'closed' if ${POSITION} >= 100 else 'open' }}`;

const STATUS = field('status');
const DOOR_STATE = `{{ 'open' if ${STATUS} == 'stopped' else ${STATUS} }}`;

const movingKeys = (subject: Subject): Entity['config'] => ({
  command_topic: subject.topic('set'),
  ...(!subject.commands.has('stop') && { payload_stop: null }),
  device_class: coverClassOf(subject),
});

export function coverEntity(subject: Subject): Entity | undefined {
  const { commands, topic } = subject;
  if (!commands.has('open')) return undefined;
  const config = {
    ...movingKeys(subject),
    // Home Assistant then keeps both arrows, whichever end it takes the cover to be at.
    ...((partOf(subject, 'position')?.assumed ?? !partOf(subject, 'position')) && { optimistic: true }),
    state_topic: topic(),
    value_template: COVER_STATE,
    // In KNX 100 is closed, and in Home Assistant it is open. With the ends swapped, it converts both ways.
    ...(partOf(subject, 'position') && {
      position_topic: topic(),
      position_template: wholeTemplate(field('position'), "''"),
      position_open: 0,
      position_closed: 100,
    }),
    ...(commands.has('position') && { set_position_topic: topic('set', 'position') }),
    ...(commands.has('tilt') && {
      tilt_command_topic: topic('set', 'tilt'),
      tilt_status_topic: topic(),
      tilt_status_template: wholeTemplate(field('tilt'), "''"),
      tilt_min: 100,
      tilt_max: 0,
      tilt_opened_value: 0,
      tilt_closed_value: 100,
    }),
  };
  const covers = ['position', 'moving', 'running', commands.has('tilt') ? 'tilt' : []].flat();
  return { platform: 'cover', key: 'cover', config, covers };
}

/** A door that can only be triggered has just its button. */
export function doorEntity(subject: Subject): Entity | undefined {
  if (!subject.commands.has('open')) return undefined;
  const state = partOf(subject, 'status') && { state_topic: subject.topic(), value_template: DOOR_STATE };
  const config = { ...movingKeys(subject), ...state };
  return { platform: 'cover', key: 'cover', config, covers: ['status', 'closed', 'opened'] };
}

export function lockEntity({ commands, topic }: Subject): Entity | undefined {
  if (!commands.has('locked')) return undefined;
  const config = {
    command_topic: topic('set'),
    state_topic: topic(),
    value_template: onOffTemplate(field('locked')),
    state_locked: 'ON',
    state_unlocked: 'OFF',
  };
  return { platform: 'lock', key: 'lock', config, covers: ['locked'] };
}

/** A switched valve, which is open while it is on. */
export function valveEntity({ commands, topic }: Subject): Entity | undefined {
  if (!commands.has('on')) return undefined;
  const config = {
    command_topic: topic('set', 'on'),
    payload_open: 'ON',
    payload_close: 'OFF',
    state_topic: topic(),
    value_template: onOffTemplate(field('on')),
    state_open: 'ON',
    state_closed: 'OFF',
  };
  return { platform: 'valve', key: 'valve', config, covers: ['on'] };
}

/** The command that sets the speed of a fan, which may hang on a dimmer. */
export function speedCommandOf({ commands, purpose }: Member): string | undefined {
  return ['speed', ...(purpose === 'fan' ? ['brightness'] : [])].find((name) => commands.has(name));
}

export function fanEntity(subject: Subject): Entity | undefined {
  const { commands, topic } = subject;
  if (!commands.has('on')) return undefined;
  const speed = speedCommandOf(subject) ?? '';
  const fastest = commands.get(speed)?.value?.max ?? 0;
  const config = {
    command_topic: topic('set', 'on'),
    state_topic: topic(),
    state_value_template: onOffTemplate(field('on')),
    // Home Assistant refuses a range of one stage.
    ...(fastest > 1 && {
      percentage_command_topic: topic('set', speed),
      percentage_state_topic: topic(),
      percentage_value_template: wholeTemplate(field(speed), 'None'),
      speed_range_min: 1,
      speed_range_max: fastest,
    }),
    ...(commands.has('oscillating') && {
      oscillation_command_topic: topic('set', 'oscillating'),
      oscillation_state_topic: topic(),
      oscillation_value_template: onOffTemplate(field('oscillating')),
      payload_oscillation_on: 'ON',
      payload_oscillation_off: 'OFF',
    }),
  };
  return { platform: 'fan', key: 'fan', config, covers: [...commands.keys()] };
}

export function sceneEntity({ commands, topic }: Subject): Entity | undefined {
  if (!commands.has('activate')) return undefined;
  const config = { command_topic: topic('set'), payload_on: 'activate' };
  return { platform: 'scene', key: 'scene', config, covers: ['active'] };
}

/** Buttons for the commands that nothing else offers: a door's pulse, and steps that lead to no known set point. */
export function buttonEntities(subject: Subject): Entity[] {
  const { commands, topic } = subject;
  const button = (key: string, name: string | null, command: string, payload: string): Entity => ({
    platform: 'button',
    key,
    config: { name, command_topic: topic('set', command), payload_press: payload },
  });
  if (commands.has('trigger'))
    return [button('trigger', commands.has('open') ? 'Trigger' : null, 'trigger', 'true')];
  if (subject.device.kind !== 'Thermostat' || !commands.has('step') || commands.has('setpoint')) return [];
  return [button('step-up', 'Warmer', 'step', 'up'), button('step-down', 'Cooler', 'step', 'down')];
}

/** Whether a contact is a button cannot always be told, so the others have such an entity too, switched off. */
export function eventEntity(subject: Subject): Entity | undefined {
  const { momentary, purpose, topic, events: types } = subject;
  const button = subject.button || purpose === 'button';
  if (types.length === 0) return undefined;
  const config = {
    name: button ? 'Button' : 'Event',
    state_topic: topic('event'),
    event_types: types,
    ...(button && { device_class: 'button' }),
    ...(!button && !(momentary && types.includes('value')) && { enabled_by_default: false }),
  };
  return { platform: 'event', key: 'event', config };
}
