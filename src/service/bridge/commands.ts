import {
  typedValue,
  type AddressValue,
  type CommandOptions,
  type CommandOutcome,
  type Control,
  type ControlClient,
  type Failure,
  type Member,
  type ReadOutcome,
} from '../../building/control';
import { KnxError } from '../../common/errors';
import { show, toJson } from '../../common/text';
import { shortest } from '../../dpt/shortest';
import { formatGroupAddress, parseGroupAddress } from '../../frames/address';
import type { TypedAddress } from './addresses';
import type { Incoming } from './broker';
import { fromHomeAssistant } from './home-assistant';
import { speedCommandOf } from './home-assistant/controls';
import type { Outbox } from './outbox';
import { ageOf, changesOf, openEnvelope, soleValue, type Envelope } from './payload';
import { isTopic, type Target, type Topics } from './topics';

type Reply = (CommandOutcome | ReadOutcome<unknown>) & Pick<CommandOutcome, 'duplicate'>;

export interface CommandCounts {
  succeeded: number;
  failed: number;
  ignored: number;
}

/** Home Assistant starts a fan with two messages, "ON" and the speed. The first waits so many milliseconds for the second. */
const SPEED_TIME = 250;

/** An "ON" that waits for its speed. */
interface Held {
  /** The command that sets the speed. */
  readonly level: string;
  /** Carries it out alone, or gives it the reply of the command that it has become a part of. */
  end(reply?: Promise<Reply>): void;
}

interface Surroundings {
  readonly control: Control;
  readonly counts: CommandCounts;
  readonly topics: Topics;
  readonly addresses: ReadonlyMap<number, TypedAddress>;
  readonly timeZone: string | undefined;
  readonly outbox: Outbox;
  warn(this: void, error: KnxError): void;
}

/** Translates what comes on the command topics, and publishes a result for each. */
export class Commands {
  readonly #client: ControlClient;
  readonly #with: Surroundings;
  readonly #held = new Map<string, Held>();

  constructor(client: ControlClient, surroundings: Surroundings) {
    this.#client = client;
    this.#with = surroundings;
  }

  take(target: Target, { topic, payload, retained, delay }: Incoming): void {
    const { topics, outbox, counts, warn } = this.#with;
    const resultTopic = topics.result(target);
    if (retained) {
      const message = `the retained command on ${show(topic)} is ignored; publish commands without retain`;
      warn(new KnxError('EXPIRED', message));
    }
    // Clearing a retained command delivers an empty one.
    if (retained || (payload?.length === 0 && target.verb !== 'get') || !isTopic(resultTopic)) {
      counts.ignored++;
      return;
    }
    let id: unknown;
    const answer = (reply: Reply): void => {
      counts[reply.duplicate ? 'ignored' : 'error' in reply ? 'failed' : 'succeeded']++;
      outbox.answer(resultTopic, toJson({ id, ...reply, ...('error' in reply && this.#inOurWords(reply)) }));
    };
    try {
      const { body, time, ...envelope } = openEnvelope(payload);
      if (typeof envelope.id === 'object' && envelope.id !== null)
        throw new KnxError('INVALID_VALUE', 'the id must be text or a number');
      id = envelope.id ?? undefined;
      // A sender that tries again may stamp the copy with a new `time`.
      const key = id === undefined ? undefined : JSON.stringify([topic, id, body]);
      const options = { id: key, age: Math.max(delay, ageOf(time)) };
      const reply =
        target.kind === 'device'
          ? this.#joiningSpeed(target, body, options)
          : this.#forAddress(target, body, options);
      void reply.then(answer);
    } catch (error) {
      // A turn later, like every result, so that it does not overtake the refusal of an earlier command.
      void Promise.resolve(this.#client.refuse(target.name, error)).then(answer);
    }
  }

  /** Carries out what waits for a second message. */
  release(): void {
    for (const held of this.#held.values()) held.end();
  }

  /** Joins a fan's "ON" with the speed behind it, so that the fan does not start at another speed first. */
  #joiningSpeed(target: Target, body: Envelope['body'], options: CommandOptions): Promise<Reply> {
    const { name, verb, command } = target;
    const held = this.#held.get(name);
    if (held && held.level === command && typeof body === 'string' && /^[1-9]\d*$/.test(body)) {
      // A dimmer's level switches it on by itself.
      const joined = { ...(command === 'speed' && { on: true }), [command]: body };
      const reply = this.#forDevice({ kind: 'device', name, verb }, joined, options);
      held.end(reply);
      return reply;
    }
    held?.end();
    const member = command === 'on' && body === 'ON' ? this.#with.control.member(name) : undefined;
    const level = member && !member.staysOn() && speedCommandOf(member);
    if (!level) return this.#forDevice(target, body, options);
    return new Promise((resolve) => {
      const since = performance.now() - (options.age ?? 0);
      const end: Held['end'] = (reply) => {
        clearTimeout(timer);
        this.#held.delete(name);
        resolve(reply ?? this.#forDevice(target, body, { age: performance.now() - since }));
      };
      const timer = setTimeout(end, SPEED_TIME);
      this.#held.set(name, { level, end });
    });
  }

  #inOurWords({ error, message }: Failure): Failure {
    if (error === 'UNKNOWN_DEVICE')
      return { error, message: `${message}; ${this.#with.topics.devices} lists them` };
    // `INVALID_OPTION` is meant for the options of a program, and a payload has none.
    return { error: error === 'INVALID_OPTION' ? 'INVALID_ARGUMENT' : error, message };
  }

  #forDevice(
    { name, verb, command }: Target,
    body: Envelope['body'],
    options: CommandOptions,
  ): Promise<Reply> {
    if (verb === 'get') return this.#client.readDevice(name, options.age);
    const translate = (member: Member): object => {
      const given = verb === 'ha' ? fromHomeAssistant(member, body) : body;
      return changesOf(member.description, given, command, this.#with.timeZone);
    };
    return this.#client.set(name, translate, options);
  }

  #forAddress({ name, verb }: Target, body: Envelope['body'], options: CommandOptions): Promise<Reply> {
    const { addresses, timeZone } = this.#with;
    // It may be an address of a fan whose command came earlier.
    this.release();
    const number = parseGroupAddress(name);
    const type = addresses.get(number)?.type;
    if (!type)
      throw new KnxError('DPT_REQUIRED', `the project has no type for ${formatGroupAddress(number)}`);
    if (verb === 'get')
      return this.#client
        .readValue(number, options.age)
        .then((reply) => ('value' in reply ? { ...reply, value: shortest(type, reply.value) } : reply));
    const translate = (): AddressValue => ({
      dpt: type.id,
      value: typedValue(type, soleValue(body), timeZone),
    });
    return this.#client.write(number, translate, options);
  }
}
