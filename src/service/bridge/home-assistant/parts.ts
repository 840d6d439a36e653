import { uncamel } from '../../../common/text';
import type { PartDescription, ValueDescription } from '../../../devices/description';
import type { Purpose } from '../../../devices/purpose';
import { resolveDpt } from '../../../dpt';
import { isTrigger } from '../../../dpt/traits';
import type { Fields } from '../payload';
import { binaryClassOf, numberKeys } from './classes';
import { amongTemplate, field, onOffTemplate, plainTemplate, type Entity, type Subject } from './entity';

type Shown = Omit<Entity, 'key'>;

const MOST_LETTERS = 255;

/** `windSpeed` as "Wind speed". */
const titleOf = (name: string): string => uncamel(name).replace(/^./, (letter) => letter.toUpperCase());

const labelTemplate = (labels: ValueDescription['labels'], source: string): string =>
  plainTemplate(`${JSON.stringify(labels)}.get(${source} | string)`);

/** Shows the value that `source` finds in the state. */
function sensorOf(name: string, value: ValueDescription, source: string, purpose?: Purpose): Shown {
  const { type, labels, choices = [] } = value;
  if (type === 'boolean') {
    const config = {
      value_template: onOffTemplate(source),
      device_class: binaryClassOf(name, value, purpose),
    };
    return { platform: 'binary_sensor', config };
  }
  const sensor = (config: Entity['config']): Shown => ({
    platform: 'sensor',
    config: { value_template: plainTemplate(source), ...config },
  });
  if (type === 'number') return sensor(numberKeys(name, value, purpose, source));
  if (type !== 'choice' || choices.length === 0) return sensor({});
  if (!labels)
    return sensor({
      device_class: 'enum',
      options: choices.map(String),
      value_template: amongTemplate(choices, source),
    });
  const options = [...new Set(Object.values(labels))];
  return sensor({ device_class: 'enum', options, value_template: labelTemplate(labels, source) });
}

/** As JSON, an empty text is a command too, and one that starts with a brace stays text. */
const textOf = (source: string, max: number): Shown => ({
  platform: 'text',
  config: { value_template: plainTemplate(`${source} or ''`), command_template: '{{ value | tojson }}', max },
});

/** Shows a part and sets it, if its value is one that Home Assistant knows. */
function controlOf(part: PartDescription, purpose: Purpose | undefined): Shown | undefined {
  const { type, unit, choices = [], labels, dpt } = part;
  const source = field(part.name);
  if (type === 'boolean') {
    const deviceClass = purpose === 'socket' ? 'outlet' : undefined;
    return {
      platform: 'switch',
      config: { value_template: onOffTemplate(source), device_class: deviceClass },
    };
  }
  if (type === 'choice' && !labels)
    return {
      platform: 'select',
      config: { value_template: amongTemplate(choices, source), options: choices.map(String) },
    };
  if (type === 'text') return textOf(source, dpt?.startsWith('16') ? 14 : MOST_LETTERS);
  const { min, max, step = 0.01 } = part.usual ?? part;
  if (type !== 'number' || min === undefined || max === undefined) return undefined;
  // Home Assistant logs an error for a state beyond the range.
  const template = plainTemplate(
    `${source} if ${source} is number and ${min} <= ${source} <= ${max} else None`,
  );
  const range = { min, max, step: Math.max(step, 0.001), mode: 'box' };
  return {
    platform: 'number',
    config: { value_template: template, ...range, unit_of_measurement: unit || undefined },
  };
}

/** Whether the words of its type are the only way to set it, as for a date or a record. */
const needsWords = (part: PartDescription): boolean =>
  part.dpt !== undefined && !(part.type === 'choice' && part.labels) && !controlOf(part, undefined);

/** Sets any other value of a type by its words: one of its labels, or text such as "12:30". */
function wordsControlOf(part: PartDescription, { topic }: Subject): Shown | undefined {
  const { labels, name } = part;
  if (needsWords(part)) {
    const { platform, config } = textOf(field(name), MOST_LETTERS);
    return { platform, config: { ...config, state_topic: topic('ha') } };
  }
  if (!labels) return undefined;
  const numbers = Object.fromEntries(
    Object.entries(labels)
      .toReversed()
      .map(([number, label]) => [label, Number(number)]),
  );
  const config = {
    options: [...new Set(Object.values(labels))],
    value_template: labelTemplate(labels, field(name)),
    command_template: `{"value": {{ ${JSON.stringify(numbers)}[value] }} }`,
  };
  return { platform: 'select', config };
}

/** The words for a value that is set by words. An event has none, since they would be retained. */
export function wordsState({
  device,
  description,
  commands,
  momentary,
  timeZone,
}: Subject): (() => Fields) | undefined {
  const [part] = description.parts;
  if (!part || !commands.has(part.name) || !needsWords(part)) return undefined;
  const type = resolveDpt(part.dpt!);
  return () => {
    const value = momentary ? null : device.values[part.name];
    return { [part.name]: value === null ? null : type.format(value, { timeZone }).slice(0, MOST_LETTERS) };
  };
}

/** A bit that is an event has no state to switch: a trigger is one button, and "up or down" are two. */
function buttonsOf({ name, dpt, labels }: PartDescription, { topic }: Subject): Entity[] {
  const button = (key: string, title: string | null, payload: string): Entity => ({
    platform: 'button',
    key,
    config: { name: title, command_topic: topic('set', name), payload_press: payload },
  });
  if (isTrigger(dpt)) return [button(name, null, '1')];
  return [0, 1].map((bit) => button(`${name}-${bit}`, labels?.[bit] ?? String(bit), String(bit)));
}

/** The entities for one part: a control, a sensor, or a sensor for each of its fields. */
export function partEntities(subject: Subject, part: PartDescription): Entity[] {
  const { topic, commands, description, momentary } = subject;
  const { name, fields } = part;
  const sole = description.parts.length === 1 && description.kind !== 'Weather';
  const [title, purpose] = sole ? [null, subject.purpose] : [titleOf(name), undefined];
  const entity = (key: string, called: string | null, { platform, config }: Shown): Entity => ({
    platform,
    key,
    config: { name: called, state_topic: topic(), ...config },
  });
  const setting = (key: string, called: string | null, { platform, config }: Shown): Entity =>
    entity(key, called, { platform, config: { ...config, command_topic: topic('set', name) } });
  const sensors = fields?.map((each) =>
    entity(
      `${name}-${each.name.replace(/[^A-Za-z0-9]/g, '-')}`,
      titleOf(sole ? each.name : `${name} ${each.name}`),
      sensorOf(each.name, each, `(${field(name)} or {}).get('${each.name}')`),
    ),
  ) ?? [entity(name, title, sensorOf(name, part, field(name), purpose))];
  if (!commands.has(name)) return sensors;
  if (momentary && part.type === 'boolean' && !description.serves) return buttonsOf(part, subject);
  const control = controlOf(part, purpose);
  if (control) return [setting(name, title, control)];
  const byWords = wordsControlOf(part, subject);
  if (!byWords) return sensors;
  // A served value has always had its sensors, and users' automations may name them.
  if (description.serves) return [...sensors, setting(`${name}-set`, 'Set', byWords)];
  return [setting(name, title, byWords), ...(fields ? sensors : [])];
}
