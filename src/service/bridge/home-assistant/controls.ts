import { field, onOffTemplate, partOf, wholeTemplate, type Entity, type Subject } from './entity';

const [MOVING, POSITION] = [`value_json.get('moving')`, `value_json.get('position')`];
const COVER_STATE =
  `{{ 'opening' if ${MOVING} == 'up' else 'closing' if ${MOVING} == 'down' ` +
  `else None if ${POSITION} is none else 'closed' if ${POSITION} >= 100 else 'open' }}`;

export function coverEntity(subject: Subject): Entity | undefined {
  const { commands, topic } = subject;
  if (!commands.has('open')) return undefined;
  const config = {
    command_topic: topic('set'),
    ...(!commands.has('stop') && { payload_stop: null }),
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

export function fanEntity({ commands, topic }: Subject): Entity | undefined {
  if (!commands.has('on')) return undefined;
  const fastest = commands.get('speed')?.value?.max ?? 0;
  const config = {
    command_topic: topic('set', 'on'),
    state_topic: topic(),
    state_value_template: onOffTemplate(field('on')),
    // Home Assistant refuses a range of one stage.
    ...(fastest > 1 && {
      percentage_command_topic: topic('set', 'speed'),
      percentage_state_topic: topic(),
      percentage_value_template: wholeTemplate(field('speed'), 'None'),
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

/** Whether a contact is a button cannot always be told, so the others have such an entity too, switched off. */
export function eventEntity(subject: Subject): Entity | undefined {
  const { button, topic, events: types } = subject;
  if (types.length === 0) return undefined;
  const config = {
    name: button ? 'Button' : 'Event',
    state_topic: topic('event'),
    event_types: types,
    ...(button ? { device_class: 'button' } : { enabled_by_default: false }),
  };
  return { platform: 'event', key: 'event', config };
}
