import type { PartDescription } from '../../../../devices/description.js';
import type { CommandReply, CommandRequest, DeviceInfo, DeviceState } from '../../protocol.js';
import { needsQuestion } from '../../rooms/question';
import { post } from '../client.js';
import { attempt, type Outcome } from '../outcome.js';
import { ask } from '../question.js';
import { redraw } from '../redraw.js';
import { store } from '../store.js';
import { language, say } from '../words.js';
import { isAlarm, KINDS } from './kinds.js';
import { changesInWords } from './wording.js';

/** Milliseconds that a status gets to follow a command. */
const STATUS_WAIT = 4000;

export const UNCONFIRMED: Outcome = {
  tone: 'unsure',
  headline: say('Not confirmed'),
  detail: say('The gateway took it; the bus did not confirm it.'),
};
const UNREPORTED: Outcome = {
  tone: 'unsure',
  headline: say('No report'),
  detail: say('The command was sent, but the device reports no change.'),
};

/** A device's state, and what became of its last command. It outlives its card, so no failure goes unseen. */
export class Device {
  info: DeviceInfo;
  state: DeviceState = { values: {}, texts: {} };
  /** How many commands have no outcome yet. */
  pending = 0;
  notice: { readonly outcome: Outcome; readonly time: number } | undefined;
  #commands = 0;
  /** The parts whose status has not followed the last command, with the values that they had. */
  #awaited: [name: string, before: string][] = [];

  constructor(info: DeviceInfo) {
    this.info = info;
  }

  get alarms(): PartDescription[] {
    return this.info.parts.filter(
      (part) => isAlarm(this.info, part) && this.state.values[part.name] === true,
    );
  }

  update(state: DeviceState): void {
    this.state = state;
    if (!this.#awaited.some(([name, before]) => JSON.stringify(state.values[name]) !== before)) return;
    this.#awaited = [];
    if (this.notice?.outcome === UNREPORTED) this.tell(undefined);
  }

  /** Settles when the command has an outcome, whichever that is. `age` is the milliseconds since the click. */
  async send(changes: Record<string, unknown>, age = 0): Promise<void> {
    const confirmed = needsQuestion(this.info.guarded, changes);
    if (confirmed) {
      if (!(await ask(this.info.name, say('Are you sure?'), changesInWords(this.info, changes)))) return;
      age = 0;
    }
    const turn = ++this.#commands;
    const awaited = (this.#awaited = this.#statusesChangedBy(changes));
    this.pending++;
    this.tell(undefined);
    const trouble = await attempt(language, async () => {
      const request: CommandRequest = { device: this.info.id, changes, at: store.now - age, confirmed };
      const { result } = await post<CommandReply>('rooms/command', request);
      return result === 'acknowledged' ? UNCONFIRMED : undefined;
    });
    this.pending--;
    // A later command that took this one back has an outcome of its own.
    const overtaken = turn !== this.#commands && trouble?.code === 'ABORTED';
    if (trouble && !overtaken) return this.tell(trouble);
    void redraw();
    setTimeout(() => {
      if (this.#awaited === awaited && awaited.length > 0 && !store.lost) this.tell(UNREPORTED);
    }, STATUS_WAIT);
  }

  tell(outcome: Outcome | undefined): void {
    this.notice = outcome && { outcome, time: store.now };
    void redraw();
  }

  /** The parts whose status should follow a command at once. */
  #statusesChangedBy(changes: Record<string, unknown>): [string, string][] {
    if (KINDS[this.info.kind].slow || this.info.momentary) return [];
    const { values } = this.state;
    return (
      this.info.parts
        .filter(({ name, addresses }) => name in changes && addresses.some(({ role }) => role === 'status'))
        .filter(({ name, type }) => type !== 'colour' && changes[name] !== values[name])
        // What was typed may be the value that it has, in other words.
        .filter(
          ({ name, type }) => name !== 'value' || typeof changes[name] !== 'string' || type === 'choice',
        )
        .map(({ name }) => [name, JSON.stringify(values[name])])
    );
  }
}
