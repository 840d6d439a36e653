import { KnxError, messageOf } from '../../common/errors';
import { show, toJson } from '../../common/text';
import { wait } from '../../common/wait';
import { portOf, type Connection } from '../../connection';
import { formatGroupAddress, parseGroupAddress } from '../../frames/address';
import { reachesBus } from '../metrics/families';
import type { TypedAddress } from './addresses';
import type { Incoming } from './broker';
import { fromHomeAssistant } from './home-assistant';
import type { Member } from './members';
import type { Outbox } from './outbox';
import { ageOf, changesOf, openEnvelope, soleValue, typedValue, type Envelope, type Fields } from './payload';
import type { Settings } from './settings';
import { isTopic, type Route } from './topics';

/** Milliseconds within which a command leaves for the bus, or never does. */
export const DEADLINE = 5000;
export const MOST_PENDING = 1000;
/** For how long, and for how many toggles and steps, a second copy is recognised by its `id`. */
const REMEMBERED_TIME = 60_000;
const MOST_REMEMBERED = 1000;

type Limits = { readonly deadline: number; readonly signal: AbortSignal };

/** A command that has been understood. */
interface Job {
  /** It would act again if it ran again. */
  readonly relative?: boolean;
  run(limits: Limits): Promise<Fields>;
}

function failure(error: unknown): Fields {
  // The checker's word for a wrong key is meant for the options of a program.
  const code =
    error instanceof KnxError ? error.code.replace('INVALID_OPTION', 'INVALID_ARGUMENT') : 'INTERNAL';
  return { error: code, message: messageOf(error) };
}

/** Carries out what comes on the command topics, in order, and publishes a result for each. */
export class Commands {
  succeeded = 0;
  failed = 0;
  ignored = 0;
  readonly #connection: Connection;
  readonly #settings: Settings;
  readonly #members: ReadonlyMap<string, Member>;
  readonly #addresses: ReadonlyMap<number, TypedAddress>;
  readonly #outbox: Outbox;
  readonly #warn: (error: KnxError) => void;
  readonly #closing = new AbortController();
  readonly #pending = new Set<Promise<void>>();
  readonly #remembered = new Map<string, { at: number; outcome: Promise<Fields> }>();

  constructor(
    connection: Connection,
    settings: Settings,
    targets: { members: readonly Member[]; addresses: ReadonlyMap<number, TypedAddress> },
    outbox: Outbox,
    warn: (error: KnxError) => void,
  ) {
    this.#connection = connection;
    this.#settings = settings;
    this.#members = new Map(targets.members.map((member) => [member.device.id, member]));
    this.#addresses = targets.addresses;
    this.#outbox = outbox;
    this.#warn = warn;
  }

  take(route: Route, { topic, payload, retained, delay }: Incoming): void {
    const resultTopic = this.#settings.topics.result(route);
    if (retained)
      this.#warn(
        new KnxError(
          'EXPIRED',
          `the retained command on ${show(topic)} is ignored; publish commands without retain`,
        ),
      );
    // Clearing a retained command delivers an empty one.
    if (retained || (payload.length === 0 && route.verb !== 'get') || !isTopic(resultTopic)) {
      this.ignored++;
      return;
    }
    let id: unknown;
    const answer = (outcome: Fields): void => {
      if (!outcome.duplicate) this[outcome.error ? 'failed' : 'succeeded']++;
      this.#outbox.tell(resultTopic, toJson({ id, ...outcome }));
    };
    try {
      const envelope = openEnvelope(payload);
      if (typeof envelope.id === 'object' && envelope.id !== null)
        throw new KnxError('INVALID_VALUE', 'the id must be text or a number');
      id = envelope.id ?? undefined;
      // A sender that tries again may stamp the copy with a new `time`.
      const key = id === undefined ? undefined : JSON.stringify([topic, id, envelope.body]);
      const answered = this.#start(route, envelope, delay, key).then(answer);
      this.#pending.add(answered);
      void answered.then(() => this.#pending.delete(answered));
    } catch (error) {
      answer(failure(error));
    }
  }

  /** Takes back what has not left, and waits a moment for the results of the rest. */
  async close(timeout: number): Promise<void> {
    this.#closing.abort('the bridge is stopping');
    await wait({ timeout }, ({ resolve }) => void Promise.all(this.#pending).then(resolve));
  }

  /** Throws if nothing is sent. The promise never rejects. */
  #start(route: Route, { body, time }: Envelope, delay: number, key: string | undefined): Promise<Fields> {
    const { signal } = this.#closing;
    if (signal.aborted) throw new KnxError('CLOSED', 'the bridge is stopping; nothing was sent');
    if (this.#settings.readOnly) throw new KnxError('READ_ONLY', 'the bridge is read-only; nothing was sent');
    if (this.#pending.size >= MOST_PENDING)
      throw new KnxError('QUEUE_FULL', `${MOST_PENDING} commands are under way already; nothing was sent`);
    const first = key === undefined ? undefined : this.#remembered.get(key);
    if (first && performance.now() - first.at < REMEMBERED_TIME) {
      this.ignored++;
      return first.outcome.then((outcome) => ({ ...outcome, duplicate: true }));
    }

    const job = route.target === 'device' ? this.#forDevice(route, body) : this.#forAddress(route, body);
    const deadline = Math.floor(DEADLINE - Math.max(delay, ageOf(time)));
    if (deadline < 1)
      throw new KnxError(
        'EXPIRED',
        `the command may be more than ${DEADLINE / 1000} s old; nothing was sent`,
      );
    const port = portOf(this.#connection);
    if (!reachesBus(port)) {
      const why =
        port.linkState === 'up' ? 'the bus behind the gateway is down' : 'the gateway is not connected';
      throw new KnxError('BUS_DOWN', `${why}; nothing was sent, and nothing will be`);
    }
    const outcome = job.run({ deadline, signal }).catch(failure);
    if (job.relative && key !== undefined) this.#remember(key, outcome);
    return outcome;
  }

  #remember(key: string, outcome: Promise<Fields>): void {
    this.#remembered.delete(key);
    this.#remembered.set(key, { at: performance.now(), outcome });
    const [oldest] = this.#remembered.keys();
    if (this.#remembered.size > MOST_REMEMBERED) this.#remembered.delete(oldest!);
  }

  get #timeZone(): string | undefined {
    return this.#connection.options.timeZone || undefined;
  }

  #forDevice({ name, verb, command }: Route, body: Envelope['body']): Job {
    const member = this.#members.get(name);
    if (!member)
      throw new KnxError(
        'UNKNOWN_DEVICE',
        `no device has the id ${show(name)}; ${this.#settings.topics.devices} lists them`,
      );
    const { device, description } = member;
    if (verb === 'get')
      return { run: () => device.read().then(() => ({ result: 'answered', value: device.values })) };
    if (!device.sure) {
      const message = `${show(device.name)} takes no command until a building file says sure: true for it`;
      throw new KnxError('DOUBTFUL_DEVICE', device.why ? `${message} (${device.why})` : message);
    }
    const given = verb === 'ha' ? fromHomeAssistant(member, body) : body;
    const changes = changesOf(description, given, command, this.#timeZone);
    const effects = Object.keys(changes).map((each) => member.commands.get(each)?.effect);
    return {
      relative: effects.includes('toggle') || effects.includes('step'),
      run: (limits) => device.set(changes, limits).then((result) => ({ result: result ?? 'unchanged' })),
    };
  }

  #forAddress({ name, verb }: Route, body: Envelope['body']): Job {
    const connection = this.#connection;
    const number = parseGroupAddress(name);
    const known = this.#addresses.get(number);
    if (!known)
      throw new KnxError('DPT_REQUIRED', `the project has no type for ${formatGroupAddress(number)}`);
    const { type, momentary } = known;
    if (verb === 'get') {
      return {
        run: ({ signal }) =>
          connection.readValue(number, { signal }).then((value) => ({ result: 'answered', value })),
      };
    }
    const value = typedValue(type, soleValue(body), this.#timeZone);
    return {
      relative: momentary,
      run: (limits) =>
        connection
          .write(number, value, undefined, { ...limits, strict: true, resend: !momentary })
          .then((result) => ({ result })),
    };
  }
}
