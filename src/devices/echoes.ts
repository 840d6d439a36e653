import type { PartTelegram } from './part';

/** Milliseconds within which an echo follows its command. */
export const ECHO_WINDOW = 2000;
/** Milliseconds within which a telegram is too quick to be taken for a person's press without doubt. */
const QUICK = 300;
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

  /** A command was on the bus. It is one of these, where we do not know which. */
  commanded(commands: readonly Command[], telegram: PartTelegram): void {
    for (const command of commands) this.#given.set(command, telegram);
    this.#suspects = this.#suspects.filter((source) => source !== telegram.source);
  }

  /** A telegram that only the actuator can have sent. */
  fromActuator({ source, local, value }: PartTelegram): void {
    if (!local && value !== null) this.#actuator = source;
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
    this.#suspects = [...this.#suspects, telegram.source].slice(-MOST_SUSPECTS);
    return 'echo';
  }
}
