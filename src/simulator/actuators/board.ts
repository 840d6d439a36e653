import { guarded } from '../../common/emitter';
import { isObject } from '../../common/options';
import type { AddressDescription } from '../../devices/description';
import { resolveDpt, type DatapointType } from '../../dpt';
import { onlyGivesOrders } from '../../dpt/traits';
import type { GroupObject, ObjectHandlers, Values } from '../values';
import { holdsFor } from './quirks';
import type { ActuatorState, Quirks } from './types';

/** What one kind of actuator does. */
export interface Behaviour {
  readonly state: ActuatorState;
  /** What can be changed by hand, by the keys of the state. */
  readonly controls: Readonly<Record<string, (value: never) => void>>;
  /** Brings every status up to date. */
  report(): void;
  /** It has lost power, so whatever moves stands still. */
  halt?(): void;
}

export interface BoardOptions {
  readonly values: Values;
  readonly options: Readonly<Record<string, unknown>>;
  readonly source: number;
  readonly speed: number;
  report(this: void, error: unknown): void;
}

/** What the functions of one actuator share: its options, its quirks, its timers and its place on the bus. */
export class Board {
  readonly options: Readonly<Record<string, unknown>>;
  readonly speed: number;
  quirks: Quirks = {};
  /** While it takes its first state, nothing takes time and nothing is sent. */
  starting = true;
  /** It boots, or has no power. */
  deaf = false;
  readonly #given: BoardOptions;
  readonly #terminals = new Map<string, Terminal>();
  readonly #timers = new Set<NodeJS.Timeout>();
  #closed = false;

  constructor(given: BoardOptions) {
    this.#given = given;
    this.options = given.options;
    this.speed = given.speed;
  }

  /** The addresses of one of the device's options. Without any, it neither hears nor sends. */
  terminal(option: string): Terminal {
    const terminal = this.#terminals.get(option) ?? new Terminal(this, option);
    this.#terminals.set(option, terminal);
    return terminal;
  }

  connect(destination: number, { option, role, dpt }: AddressDescription): void {
    const { values, source } = this.#given;
    const type = resolveDpt(dpt!);
    this.terminal(option).connect(role, type, (handlers) => values.link(destination, type, source, handlers));
  }

  /** Returns how to call it off. */
  after(milliseconds: number, act: () => void): () => void {
    if (this.#closed) return () => {};
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      // A listener may close the simulator between two telegrams of one act.
      guarded((error) => this.#closed || this.#given.report(error), act);
    }, milliseconds);
    this.#timers.add(timer);
    return () => {
      clearTimeout(timer);
      this.#timers.delete(timer);
    };
  }

  /** A commanded value within the quirk `limits`. */
  limit(option: string, value: number): number {
    const [min, max] = this.quirks.limits?.[option] ?? [-Infinity, Infinity];
    return Math.min(max, Math.max(min, value));
  }

  close(): void {
    this.stop();
    for (const terminal of this.#terminals.values()) terminal.unlink();
  }

  /** Only ends the timers, so that the values can still be looked at. */
  stop(): void {
    this.#closed = true;
    for (const timer of this.#timers) clearTimeout(timer);
  }
}

/** Milliseconds from a command to its echo. */
const ECHO_DELAY = 60;

/** The group objects of one function. Values here are the actuator's own: `invert` has been taken care of. */
export class Terminal {
  type: DatapointType | undefined;
  /** Hears the commands, central ones too. */
  onCommand: ((value: never) => void) | undefined;
  /** Hears what somebody else writes to its status. */
  onOverwritten: ((value: never) => void) | undefined;
  /** Gives a value that changes all the time, whenever somebody asks. */
  live: (() => unknown) | undefined;
  readonly #board: Board;
  readonly #option: string;
  readonly #objects: GroupObject[] = [];
  #command: GroupObject | undefined;
  #status: GroupObject | undefined;
  /** Counts the reports that were made and those that are out, so that a late one cannot overtake. */
  #made = 0;
  #out = 0;

  constructor(board: Board, option: string) {
    this.#board = board;
    this.#option = option;
  }

  /** What its status holds, or else its command address. */
  get value(): unknown {
    const object = this.#status ?? this.#command;
    return object && this.#flip(object.value);
  }

  connect(
    role: AddressDescription['role'],
    type: DatapointType,
    link: (handlers: ObjectHandlers) => GroupObject,
  ): void {
    const board = this.#board;
    // Further status addresses belong to other senders, such as a central "off". They command the actuator.
    const isStatus = role === 'status' && !this.#status && !this.#commandIsStatus;
    const holds = isStatus || (role === 'command' && !onlyGivesOrders(type.id));
    const object = link({
      answers: () => holds && !board.deaf && !holdsFor(board.quirks.unreadable, this.#option),
      takes: () => !board.deaf,
      refresh: () => {
        if (isStatus && this.live && this.#delay === 0) object.set(this.#flip(this.live()));
      },
      written: (value, data) => {
        if (isStatus) return this.onOverwritten?.(this.#flip(value) as never);
        // The byte 01 rounds to 0 %, and is the lowest level of a lamp.
        const exact = type.id === '5.001' && data[0] === 1 ? 100 / 255 : value;
        this.onCommand?.(this.#flip(exact) as never);
      },
    });
    this.type = type;
    this.#objects.push(object);
    if (role === 'command') this.#command = object;
    if (isStatus) this.#status = object;
  }

  /** Changes what the command address answers a read with. */
  hold(value: unknown): void {
    this.#command?.set(this.#flip(value));
  }

  /** Tells the bus, as far as the quirks let it. */
  report(value: unknown): void {
    const [board, status] = [this.#board, this.#status];
    if (!status) return;
    const number = ++this.#made;
    const tell = (): void => {
      if (number < this.#out) return;
      this.#out = number;
      const silent = board.starting || board.deaf || holdsFor(board.quirks.missingStatus, this.#option);
      if (silent) status.set(this.#flip(value));
      else status.send(this.#flip(value));
    };
    if (this.#delay > 0 && !board.starting) board.after(this.#delay, tell);
    else tell();
  }

  /** `hold` and `report` in one. */
  show(value: unknown): void {
    this.hold(value);
    this.report(value);
  }

  /** Sends on the command address, if the actuator has that quirk and `still` holds by then. */
  echo(value: unknown, still: () => boolean = () => true): void {
    const board = this.#board;
    if (!board.quirks.echo || board.starting) return;
    board.after(ECHO_DELAY, () => !board.deaf && still() && this.#command?.send(this.#flip(value)));
  }

  unlink(): void {
    for (const object of this.#objects) object.unlink();
  }

  get #given(): Readonly<Record<string, unknown>> {
    const { options } = this.#board;
    const given = this.#option === 'ga' ? options : options[this.#option];
    return isObject(given) ? given : {};
  }

  get #commandIsStatus(): boolean {
    const { ga, status_ga } = this.#given;
    return !!this.#command && [status_ga].flat()[0] === ga;
  }

  get #delay(): number {
    const { lateStatus = 0 } = this.#board.quirks;
    return typeof lateStatus === 'number' ? lateStatus : (lateStatus[this.#option] ?? 0);
  }

  #flip(value: unknown): unknown {
    const invert = this.#given.invert ?? (this.#option === 'step' && this.#board.options.invert);
    if (invert !== true && invert !== 'true' && invert !== 1) return value;
    return typeof value === 'number' ? Math.max(0, 100 - value) : !value;
  }
}
