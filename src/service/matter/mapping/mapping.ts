// How a device appears in Matter. These files are plain translation, and know nothing of matter.js.
import type { Member } from '../../../building/control';
import { KnxError } from '../../../common/errors';
import type { CommandDescription, PartDescription } from '../../../devices/description';
import type { Attributes } from '../messages';

/** The values of a device, or what its `set` takes. */
export type Values = Readonly<Record<string, unknown>>;

/**
 * Gives the changes for a request, or `undefined` if the device is so already. It throws what cannot be done.
 * `values` are those of the device, with what was asked of it a moment ago and may not be reported yet.
 */
export type Handler = (request: never, values: Values) => Values | undefined;

export interface Cluster {
  readonly features?: readonly string[];
  /** The attributes that never change. */
  readonly fixed?: Attributes;
  /** What the attributes that cannot be null are until their value is known. */
  readonly initial?: Attributes;
  /** An attribute that is `undefined` stays as it is. */
  state?(values: Values): Attributes;
  /** A command or a write that is not listed is refused. */
  readonly commands?: Readonly<Record<string, Handler>>;
  readonly writes?: Readonly<Record<string, Handler>>;
  /** Hears of changes that the controller was told were sent. */
  sent?(changes: Values): void;
  /** For changes that take longer than a controller waits. Gives a test of whether they have begun. */
  underWay?(changes: Values): (() => boolean) | undefined;
}

/** One endpoint. */
export interface Mapping {
  /** Matter's name of the device type. */
  readonly type: string;
  readonly clusters: Readonly<Record<string, Cluster>>;
  /** Its type has Matter's groups, with which one message commands many endpoints. */
  readonly grouped?: true;
  /** The part without which its state is unknown. */
  readonly shows?: string | undefined;
  /** For a further endpoint of a device: what tells it from the others. */
  readonly key?: string;
}

/** A device that is being mapped. */
export interface Subject {
  readonly member: Member;
  readonly invertCovers: boolean;
  /** Asks for a new report of its state. */
  refresh(this: void): void;
}

// These go by the description, so that a building that is read-only has the same endpoints.
export const partOf = ({ member }: Subject, name: string): PartDescription | undefined =>
  member.description.parts.find((part) => part.name === name);

export const commandOf = ({ member }: Subject, name: string): CommandDescription | undefined =>
  member.description.commands.find((command) => command.name === name);

export const clamp = (value: number, min: number, max: number): number => Math.min(max, Math.max(min, value));

/** A value of the bus as a whole number within the range of its attribute, or `null`. */
export const scaled = (value: unknown, factor: number, min: number, max: number): number | null =>
  typeof value === 'number' && !Number.isNaN(value) ? clamp(Math.round(value * factor), min, max) : null;

export function refuse(why: string): never {
  throw new KnxError('INVALID_ARGUMENT', `${why}; nothing was sent`);
}

/** A value that a step starts from. */
export const known = (value: unknown, what: string): number =>
  typeof value === 'number' ? value : refuse(`${what} is not known yet`);

/** A number from a controller. */
export function within(value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  throw new KnxError('VALUE_OUT_OF_RANGE', `${String(value)} is not from ${min} to ${max}; nothing was sent`);
}
