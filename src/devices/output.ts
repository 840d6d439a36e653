import { KnxError } from '../common/errors';
import type { WriteResult } from '../core/port';
import { missing } from './arguments';
import { sendAll, together, type Call, type Step } from './call';
import { Device, type DeviceEvents } from './device';
import { Echoes } from './echoes';
import { Expectation } from './expectation';
import type { Level } from './level';
import type { PartTelegram, Part } from './part';
import { ON_OFF, type Rows } from './table';
import type { Addresses, DeviceOptions } from './types';

/** The addresses at the top are those of the switch. */
export interface OutputOptions extends DeviceOptions, Omit<Addresses, 'dpt'> {}

export interface OutputChanges {
  on?: boolean;
  toggle?: true;
}

/** The telegrams for all changes but `on`. */
export interface Adjustment {
  readonly steps: Step[];
  /** Those that have to precede "on". */
  readonly before?: Step[];
  /** The level that they lead to, if they set one. */
  readonly level?: number | undefined;
}

/** The rows of a switch. `levels` are the rows that stand in for it where it has no address. */
export function switchRows(levels: readonly string[], type = '1.001'): Rows {
  const top = ['ga', 'status_ga', 'listen_ga', 'invert'] as const;
  return {
    on: {
      wiring: { flow: 'both', types: [type], top },
      value: ON_OFF,
      state: 'always',
      effect: 'absolute',
      from: levels,
      by: levels,
    },
    toggle: { effect: 'toggle', by: ['on', ...levels] },
  };
}

/** Something with a switch, a level, or both. Where one of them is missing, the other stands in. */
export abstract class Output<
  State,
  Changes extends OutputChanges = OutputChanges,
  Events = DeviceEvents<State>,
> extends Device<State, Events, Changes> {
  readonly #power = this.part<boolean>('on');
  #level: Level | undefined;
  /** Commands to the switch and to the level both count, since either turns the output on or off. */
  readonly #expectation = new Expectation<boolean>();
  readonly #echoes = new Echoes<boolean>();
  /** The last command on the bus that was not an echo. */
  #commanded: boolean | null = null;
  /** Counts the commands that do not depend on the state. */
  #absolutes = 0;

  /** Without a switch address, goes back to the last level, or to the full one. */
  switchOn(): Promise<WriteResult> {
    return super.set({ on: true } as Changes);
  }

  /** Without a switch address, sets the level to 0. */
  switchOff(): Promise<WriteResult> {
    return super.set({ on: false } as Changes);
  }

  /** Switches to the other state, and reads the state first if it is unknown. */
  toggle(): Promise<WriteResult> {
    return super.set({ toggle: true } as Changes);
  }

  /** @internal */
  protected useLevel(level: Level | undefined): void {
    this.#level = level;
  }

  /**
   * Hook: the telegrams for all changes but `on`.
   * @internal
   */
  protected adjusting(_changes: Changes): Adjustment {
    return { steps: [] };
  }

  /** @internal */
  protected override perform(changes: Changes, call: Call): Promise<WriteResult> {
    if (changes.toggle) return this.#toggle(call);
    const { on } = changes;
    const { before = [], steps, level } = this.adjusting(changes);
    // "On" goes first, since it recalls the actuator's own start level. Without a switch, a new level says it all.
    if (on && (level === undefined || this.#power?.control)) steps.unshift(this.#switching(true, false));
    if (on === false) steps.push(this.#switching(false, false));
    const written = sendAll([...before, ...steps], call.limits);
    const outcome = on === false || level === undefined ? on : level > 0;
    if (outcome !== undefined) {
      this.#absolutes++;
      this.#expectation.ask(outcome, written);
    }
    return written;
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    if (name !== 'on' || this.#power) return super.rowValue(name);
    const level = this.#level?.value ?? null;
    return level === null ? null : level > 0;
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    const [power, level] = [this.#power, this.#level];
    const isLevel = level?.parts.some((part) => part.name === name) ?? false;
    if (telegram.outdated || !(isLevel || name === 'on')) return;
    const value = isLevel ? level?.heard(telegram) : telegram.value;
    const on = value === null ? null : Boolean(value);
    if (telegram.report && this.part(name)!.hasStatus && !telegram.command)
      this.#echoes.fromActuator(telegram);
    if (telegram.command && on !== null) {
      const kind = isLevel ? 'command' : this.#echoes.judge(on, this.#commanded, telegram);
      if (kind !== 'command' && on !== this.#commanded) {
        // It is the echo of a command that a newer one has undone. Without a status, the state shows it all the same.
        if (telegram.report) this.#expectation.commanded(!on, telegram.at);
        return;
      }
      if (kind === 'command') this.#echoes.commanded([on], telegram);
      this.#commanded = on;
      this.#expectation.commanded(on, telegram.at);
    }

    const levelHasStatus = level?.parts.some((part) => part.hasStatus);
    const decides = power?.hasStatus ? !isLevel : isLevel || !levelHasStatus;
    if (telegram.report && decides) this.#expectation.reported(on, telegram.spontaneous);
    // A new level switches the output, and a switch without a status would not tell.
    if (isLevel && telegram.report && telegram.spontaneous && power && !power.hasStatus && !power.busy)
      power.source.update(on);
  }

  /**
   * Whether it is on once the actuator has done all that it was told.
   * @internal
   */
  get expectedOn(): boolean | null {
    return this.#expectation.value ?? (this.rowValue('on') as boolean | null);
  }

  /** The parts that switch the output. */
  get #switches(): readonly Part[] {
    if (this.#power?.control) return [this.#power];
    if (this.#level?.parts.every((part) => part.control)) return this.#level.parts;
    throw missing('ga');
  }

  #switching(on: boolean, toggling: boolean): Step {
    // On and off are merged only on request, also where a level carries them.
    const options = { resend: !toggling, latest: !toggling && this.latest === true };
    const [first] = this.#switches;
    return first === this.#power
      ? this.prepare('on', on, options)
      : this.#level!.prepare(on ? 'last' : 0, options);
  }

  async #toggle(call: Call): Promise<WriteResult> {
    const switches = this.#switches;
    if (this.expectedOn === null) {
      const before = this.#absolutes;
      const telling = this.#power ? [this.#power] : switches;
      await call.after(Promise.all(telling.map((part) => part.read())));
      if (this.#absolutes !== before)
        throw new KnxError('ABORTED', 'a later command took the place of the toggle');
    }
    const on = !this.expectedOn;
    return together([this.#switching(on, true)], (written) => this.#expectation.ask(on, written))(
      call.limits,
    );
  }
}
