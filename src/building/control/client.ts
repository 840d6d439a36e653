import type { Listeners } from '../../common/emitter';
import { KnxError } from '../../common/errors';
import { show } from '../../common/text';
import { wait } from '../../common/wait';
import { portOf, type Connection } from '../../connection';
import type { Telegram } from '../../connection/telegram';
import type { WriteResult } from '../../core/port';
import type { SetOptions } from '../../devices/types';
import { formatGroupAddress, parseGroupAddress } from '../../frames/address';
import { encodeGroupValue } from '../../frames/apdu';
import { refusalOfDoubtful } from '../building';
import type { AddressUses } from './addresses';
import type { Group, GroupAction, GroupOutcome } from './group';
import { deadlineOf, MOST_PENDING } from './limits';
import type { Member } from './members';
import { failureOf, type CommandOutcome, type Failure, type ReadOutcome } from './outcome';
import { Sweep } from './sweep';
import { changesOf } from './values';
import { watchMembers, type Watcher } from './watch';

export interface ClientOptions {
  /** How messages name the front end, such as "the bridge". */
  readonly name: string;
  /** What waits is taken back as soon as the bus is out of reach. Otherwise it may outlast a quick reconnect. */
  readonly withdrawOnOutage?: boolean;
  /** The front end's client of the building before. The commands that it knows by their ids stay known. */
  readonly after?: ControlClient | undefined;
}

export interface CommandOptions {
  /** How many milliseconds ago the command may have been given. */
  readonly age?: number | undefined;
  /** A second toggle, step or event with the same id is not sent, and gets the outcome of the first. */
  readonly id?: string | undefined;
}

/** What a write carries: a value of a type, or bytes. With `latest`, a level replaces one that still waits. */
export type AddressValue = { readonly latest?: boolean } & (
  { readonly dpt: string; readonly value: unknown } | { readonly data: Buffer; readonly bits: number }
);

type ToRead = { readonly group: number; readonly dpt?: string | undefined };

/** What a client needs of its `Control`. */
export interface ClientHost {
  readonly connection: Connection;
  readonly members: readonly Member[];
  readonly addresses: AddressUses;
  readonly readOnly: boolean;
  readonly reachable: boolean;
  readonly clients: Set<ControlClient>;
  readonly marks: Listeners<[Member]>;
  member(id: string): Member | undefined;
  group(room: string | null, action: GroupAction): Group;
  sureCopyOf(member: Member): Member['device'];
  warn(line: string, logged: boolean): void;
}

/** A command that has been understood. */
interface Command {
  /** It would act again if it ran again. */
  readonly relative: boolean;
  /** A second copy must not be carried out. */
  readonly once: boolean;
  send(limits: SetOptions): Promise<WriteResult | undefined>;
}

/** For how long, and for how many commands, a second copy is recognised by its id. */
const REMEMBERED_TIME = 60_000;
const MOST_REMEMBERED = 1000;
/** Milliseconds that `detach` waits for the outcomes of what has left. */
const DETACH_TIME = 2000;

/** One front end's way into a `Control`. Commands leave in the order of the calls, and no promise here rejects. */
export class ControlClient {
  readonly #host: ClientHost;
  readonly #options: Omit<ClientOptions, 'after'>;
  readonly #pending = new Set<Promise<unknown>>();
  readonly #remembered: Map<string, { at: number; outcome: Promise<CommandOutcome> }>;
  readonly #stops = new Set<() => void>();
  readonly #attached = new AbortController();
  /** Aborts when the bus goes out of reach, or at `detach`. */
  #untilOutage = new AbortController();

  constructor(host: ClientHost, { after, ...options }: ClientOptions) {
    this.#remembered = after ? after.#remembered : new Map();
    this.#host = host;
    this.#options = options;
    host.clients.add(this);
    this.watch({ reachable: (reachable) => reachable || this.#outage() });
  }

  /** Tells of states, events and the bus until `detach`. Returns how to stop sooner. */
  watch(watcher: Watcher): () => void {
    const stop = watchMembers(this.#host, watcher);
    this.#stops.add(stop);
    return () => {
      if (this.#stops.delete(stop)) stop();
    };
  }

  /** Commands a device. `translate` gives what its `set` takes; what it throws is the outcome. */
  set(
    id: string,
    translate: (member: Member) => object,
    options: CommandOptions = {},
  ): Promise<CommandOutcome> {
    return this.#command(id, options, () => {
      const member = this.#member(id);
      const { device, commands } = member;
      if (!device.sure) throw refusalOfDoubtful(device);
      const changes = translate(member);
      const effects = Object.keys(changes).map((name) => commands.get(name)?.effect);
      const relative = effects.includes('toggle') || effects.includes('step');
      return { relative, once: relative, send: (limits) => device.set(changes, limits) };
    });
  }

  /**
   * Sends one command to a doubtful device, so that a person sees what moves. Only the owner may ask for it, after a
   * warning. The device stays doubtful. Like a step, the command leaves at once or never.
   */
  tryOnce(id: string, name: string, value: unknown, options: CommandOptions = {}): Promise<CommandOutcome> {
    return this.#command(id, options, () => {
      const member = this.#member(id);
      const { device, description } = member;
      if (device.sure || description.serves)
        throw new KnxError(
          'INVALID_ARGUMENT',
          `${show(device.name)} is no doubtful device that can be tried`,
        );
      const send: Command['send'] = async (limits) => {
        const copy = this.#host.sureCopyOf(member);
        try {
          return await copy.set({ [name]: value }, limits);
        } finally {
          copy.dispose();
        }
      };
      return { relative: true, once: true, send };
    });
  }

  /**
   * Commands the devices of a room or a floor, or with `null` of the whole building. Guarded and doubtful devices
   * are left out. A failure means that the room or the action is wrong, and that nothing was sent.
   */
  async setGroup(
    room: string | null,
    action: GroupAction,
    { age, id }: CommandOptions = {},
  ): Promise<GroupOutcome | Failure> {
    let group: Group;
    try {
      this.#checkOpen();
      group = this.#host.group(room, action);
    } catch (error) {
      return this.refuse(room ?? 'all rooms', error);
    }
    const { members, changes, leftOut } = group;
    const { timeZone } = this.#host.connection.options;
    const translate = ({ description }: Member): object =>
      changesOf(description, changes, timeZone || undefined);
    const outcomes = members.map(async ({ device }) => {
      const options = { age, id: id === undefined ? id : `${device.id} ${id}` };
      return { id: device.id, ...(await this.set(device.id, translate, options)) };
    });
    return { outcomes: await Promise.all(outcomes), leftOut };
  }

  /** Writes to a group address, and refuses a value that would be changed to fit. */
  write(
    address: number,
    translate: () => AddressValue,
    options: CommandOptions = {},
  ): Promise<CommandOutcome> {
    return this.#command(address, options, () => {
      const { connection, addresses } = this.#host;
      const given = translate();
      const dpt = 'dpt' in given ? given.dpt : undefined;
      const relative = addresses.actsAgain(address, dpt);
      const once = relative || addresses.carriesEvents(address, dpt);
      const send: Command['send'] = (limits) => {
        const how = {
          ...limits,
          latest: given.latest && !once && ('auto' as const),
          resend: !once,
          strict: true,
        };
        return 'dpt' in given
          ? connection.write(address, given.value as never, given.dpt, how)
          : connection.writeRaw(address, given.data, given.bits, how);
      };
      return { relative, once, send };
    });
  }

  /** Answers a read with bytes. An answer is of use only now, so it has the deadline of a step. */
  respond(
    address: number,
    translate: () => { readonly data: Buffer; readonly bits: number },
    options: CommandOptions = {},
  ): Promise<CommandOutcome> {
    return this.#command(address, options, () => {
      const { data, bits } = translate();
      const frame = { destination: address, tpdu: encodeGroupValue('GroupValue_Response', data, bits) };
      const port = portOf(this.#host.connection);
      return {
        relative: true,
        once: false,
        send: (limits) => port.send(frame, { ...limits, resend: false }),
      };
    });
  }

  /** Logs a command that the front end could not understand, and gives its outcome. `target` is an id or an address. */
  refuse(target: string | number, error: unknown): Failure {
    return this.#fail(target, error, false);
  }

  /** Reads the status addresses of a device, and gives its values. */
  readDevice(id: string, age?: number): Promise<ReadOutcome<Member['device']['values']>> {
    return this.#read(age, () => {
      const { device } = this.#member(id);
      return () => device.read().then(() => device.values);
    });
  }

  /** Reads the one address that a person names, ahead of any sweep. */
  readAddress(address: number, age?: number): Promise<ReadOutcome<Telegram>> {
    const { connection } = this.#host;
    return this.#read(age, () => (signal) => connection.readTelegram(address, { signal, background: false }));
  }

  /** The same, for the value by the type in the address book. */
  readValue(address: number, age?: number): Promise<ReadOutcome<unknown>> {
    const { connection } = this.#host;
    return this.#read(age, () => (signal) => connection.readValue(address, { signal }));
  }

  /**
   * Reads in the background those of these addresses that may be read; by default the statuses of all devices.
   * Throws `READ_ONLY`, `BUS_DOWN` or `CLOSED`.
   */
  sweep(wanted?: readonly ToRead[]): Sweep {
    const { connection, members, addresses } = this.#host;
    this.#checkOpen();
    this.#checkBus();
    const statuses = (): ToRead[] =>
      members.flatMap(({ description }) =>
        description.reads.map((each) => ({ group: parseGroupAddress(each) })),
      );
    const groups = (wanted ?? statuses()).flatMap(({ group, dpt }) =>
      addresses.isReadable(group, dpt) ? group : [],
    );
    return new Sweep(connection, [...new Set(groups)], this.#untilOutage.signal);
  }

  /** Resolves once the commands and reads that are under way now have their outcomes. */
  settled(): Promise<unknown> {
    return Promise.all(this.#pending);
  }

  /** Stops watching, takes back what has not left, and waits a moment for the outcomes of the rest. */
  async detach(): Promise<void> {
    this.#host.clients.delete(this);
    for (const stop of this.#stops) stop();
    this.#stops.clear();
    this.#attached.abort(`${this.#options.name} is stopping`);
    this.#untilOutage.abort();
    await wait({ timeout: DETACH_TIME }, ({ resolve }) => void this.settled().then(resolve));
  }

  #fail(target: string | number, error: unknown, logged: boolean): Failure {
    const failure = failureOf(error);
    const line = `a command from ${this.#options.name} to ${this.#nameOf(target)} failed: ${failure.message}`;
    this.#host.warn(line, logged);
    return failure;
  }

  #outage(): void {
    const ended = this.#untilOutage;
    this.#untilOutage = new AbortController();
    // The queue takes back what the lost link still held only after this turn.
    setImmediate(() => ended.abort());
  }

  #member(id: string): Member {
    const member = this.#host.member(id);
    if (member) return member;
    throw new KnxError('UNKNOWN_DEVICE', `no device has the id ${show(id)}`);
  }

  #nameOf(target: string | number): string {
    if (typeof target === 'number') {
      const name = this.#host.connection.options.addressBook?.get(target)?.name;
      return formatGroupAddress(target) + (name ? ` ${show(name)}` : '');
    }
    const { name = target, room } = this.#host.member(target)?.device ?? {};
    return show(name) + (room ? ` in ${room}` : '');
  }

  #checkOpen(): void {
    const { name } = this.#options;
    if (this.#attached.signal.aborted) throw new KnxError('CLOSED', `${name} is stopping; nothing was sent`);
    if (this.#host.readOnly) throw new KnxError('READ_ONLY', `${name} is read-only; nothing was sent`);
    const pending = [...this.#host.clients].reduce((sum, client) => sum + client.#pending.size, 0);
    if (pending >= MOST_PENDING)
      throw new KnxError('QUEUE_FULL', `${MOST_PENDING} commands are under way already; nothing was sent`);
  }

  #checkBus(): void {
    const port = portOf(this.#host.connection);
    if (this.#host.reachable || port.outageUnproven) return;
    const linked = port.linkState === 'up';
    const why = linked ? 'the bus behind the gateway is down' : 'the gateway is not connected';
    throw new KnxError('BUS_DOWN', `${why}; nothing was sent, and nothing will be`);
  }

  #command(
    target: string | number,
    { age, id }: CommandOptions,
    understand: () => Command,
  ): Promise<CommandOutcome> {
    try {
      this.#checkOpen();
      const first = id === undefined ? undefined : this.#remembered.get(id);
      if (first && performance.now() - first.at < REMEMBERED_TIME)
        return first.outcome.then((outcome) => ({ ...outcome, duplicate: true }));
      const command = understand();
      const deadline = deadlineOf(command.relative, age);
      this.#checkBus();
      const outcome = this.#run(
        async (signal) => ({
          result: (await command.send({ ...deadline, signal })) ?? ('unchanged' as const),
        }),
        // Being overtaken by a later command is no fault. Devices and the connection log all but what we take back.
        (error, withdrawn) =>
          isAbort(error) && !withdrawn ? failureOf(error) : this.#fail(target, error, !withdrawn),
      );
      if (command.once && id !== undefined) this.#remember(id, outcome);
      return outcome;
    } catch (error) {
      return Promise.resolve(this.refuse(target, error));
    }
  }

  #read<Value>(
    age: number | undefined,
    understand: () => (signal: AbortSignal) => Promise<Value>,
  ): Promise<ReadOutcome<Value>> {
    try {
      this.#checkOpen();
      const read = understand();
      deadlineOf(true, age);
      this.#checkBus();
      return this.#run(
        async (signal) => ({ result: 'answered' as const, value: await read(signal) }),
        failureOf,
      );
    } catch (error) {
      return Promise.resolve(failureOf(error));
    }
  }

  /** Counts the work as pending until it ends. `withdrawn` tells our own abort from a later command that overtook it. */
  #run<Success>(
    work: (signal: AbortSignal) => Promise<Success>,
    fail: (error: unknown, withdrawn: boolean) => Failure,
  ): Promise<Success | Failure> {
    const { signal } = this.#options.withdrawOnOutage ? this.#untilOutage : this.#attached;
    const outcome = work(signal).catch((error: unknown) => {
      const withdrawn = isAbort(error) && signal.aborted;
      if (!withdrawn || this.#attached.signal.aborted) return fail(error, withdrawn);
      return fail(
        new KnxError('BUS_DOWN', 'the bus went out of reach, and the request was taken back'),
        true,
      );
    });
    this.#pending.add(outcome);
    void outcome.then(() => this.#pending.delete(outcome));
    return outcome;
  }

  #remember(id: string, outcome: Promise<CommandOutcome>): void {
    this.#remembered.delete(id);
    this.#remembered.set(id, { at: performance.now(), outcome });
    const [oldest] = this.#remembered.keys();
    if (this.#remembered.size > MOST_REMEMBERED) this.#remembered.delete(oldest!);
  }
}

const isAbort = (error: unknown): boolean => failureOf(error).error === 'ABORTED';
