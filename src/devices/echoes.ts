import type { PartTelegram } from './part';

/** Milliseconds within which an echo follows its command. */
export const ECHO_WINDOW = 2000;
/** Milliseconds within which a telegram is too quick to be taken for a person's press without doubt. */
const QUICK = 300;
/** Milliseconds that a telegram takes on the wire at least. What comes sooner was sent before ours had arrived. */
const WIRE_TIME = 10;
const MOST_SUSPECTS = 4;

/**
 * Many actuators report on the very address that commands them, so "down" is answered with "down", and "on"
 * with "on". This tells such an echo from a press of a wall switch.
 */
export class Echoes<Command> {
  /** The latest telegram with each command. */
  readonly #given = new Map<Command, PartTelegram>();
  /** The sender of the statuses. */
  #actuator: number | undefined;
  /** The senders of what looked like an echo. Each may still turn out to be a wall switch. */
  #suspects: readonly number[] = [];
  /** The last sender of a central command. Actuators send none, so its telegrams are presses. */
  #wallSwitch: number | undefined;
  /** An earlier command has had its time for an echo. */
  #tried = false;
  readonly #quickOnly: boolean;

  /** `quickOnly` is for a device where the same command again means something, as it does during a timed run. */
  constructor(quickOnly = false) {
    this.#quickOnly = quickOnly;
  }

  /** A command was on the bus. It is one of these, where we do not know which. */
  commanded(commands: readonly Command[], telegram: PartTelegram): void {
    this.#tried ||= [...this.#given.values()].some(({ at }) => telegram.at - at >= ECHO_WINDOW);
    for (const command of commands) this.#given.set(command, telegram);
    this.#suspects = this.#suspects.filter((source) => source !== telegram.source);
  }

  /** A telegram that only the actuator can have sent. */
  fromActuator({ source, local, value }: PartTelegram): void {
    if (!local && value !== null) this.#actuator = source;
  }

  /**
   * Whether a telegram that came so many milliseconds after a command looks like its answer. A busy host may see both
   * at once, so being too early counts only where an earlier command has brought no echo.
   */
  isQuick(age: number): boolean {
    return age < QUICK && !(age < WIRE_TIME && this.#tried && this.#suspects.length === 0);
  }

  /** `current` is the command that the actuator is following. */
  judge(command: Command, current: Command | null, telegram: PartTelegram): 'echo' | 'command' | 'unclear' {
    if (telegram.central && !telegram.local) this.#wallSwitch = telegram.source;
    if (telegram.local || telegram.central) return 'command';
    const given = this.#given.get(command);
    const age = given && given.source !== telegram.source ? telegram.at - given.at : Infinity;
    const senders = this.#actuator === undefined ? this.#suspects : [this.#actuator];
    // From the actuator it is an echo even if another command has come meanwhile.
    if (senders.includes(telegram.source) && (age < ECHO_WINDOW || command === current)) return 'echo';
    if (this.#actuator !== undefined || age >= ECHO_WINDOW) return 'command';
    if (command !== current)
      return age < QUICK && telegram.source !== this.#wallSwitch ? 'unclear' : 'command';
    if (this.#quickOnly && !this.isQuick(age)) return 'command';
    this.#suspects = [...this.#suspects, telegram.source].slice(-MOST_SUSPECTS);
    return 'echo';
  }
}
