import type { PartDescription } from '../../../devices/description';
import type { Member } from '../../../building/control';

/** One entity of a device, before the keys that all entities share. */
export interface Entity {
  readonly platform: string;
  /** Tells it from the device's other entities, and never changes. It holds no `_`. */
  readonly key: string;
  readonly config: Readonly<Record<string, unknown>>;
  /** The parts that need no entity of their own beside it. */
  readonly covers?: readonly string[];
}

/** A device, and its topics: `topic()` is its state, and `topic('set')` is below that. */
export interface Subject extends Member {
  readonly timeZone: string | undefined;
  topic(this: void, ...below: string[]): string;
}

export const partOf = ({ description }: Member, name: string): PartDescription | undefined =>
  description.parts.find((part) => part.name === name);

/** A part of the state, in a template. */
export const field = (name: string): string => `value_json['${name}']`;

/** Home Assistant takes the text `None` for "unknown", which is how Jinja prints a null. */
export const plainTemplate = (value: string): string => `{{ ${value} }}`;

/** Home Assistant complains of a state that is not among the options. */
export const amongTemplate = (options: readonly (string | number)[], value: string): string =>
  plainTemplate(`${value} if ${value} in ${JSON.stringify(options)} else None`);

export const onOffTemplate = (value: string, on = 'ON', off = 'OFF'): string =>
  `{{ None if ${value} is none else '${on}' if ${value} else '${off}' }}`;

/** For a number that must be whole. An empty text is ignored where there is no "unknown". */
export const wholeTemplate = (value: string, unknown: 'None' | "''"): string =>
  `{{ ${unknown} if ${value} is none else ${value} | round | int }}`;
