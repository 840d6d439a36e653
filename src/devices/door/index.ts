import { KnxError } from '../../common/errors';
import { portOf, type Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { missing } from '../arguments';
import type { LinkChange } from '../binding';
import type { Call } from '../call';
import { Device, type DeviceEvents } from '../device';
import type { Slot } from '../memory';
import type { Part, PartTelegram } from '../part';
import { Course, END, type Heading } from './course';
import { Input } from './input';
import { CONTACTS, DOOR, type DoorChanges, type DoorOptions, type DoorState } from './table';

export type { DoorChanges, DoorOptions, DoorState, DoorStatus } from './table';

const TRAVEL_TIME = 30_000;
/** Milliseconds within which an actuator repeats a command on the command's own address. */
const ECHO_TIME = 500;

/** A garage door, a gate or a door opener. */
export class Door extends Device<DoorState, DeviceEvents<DoorState>, DoorChanges, WriteResult | undefined> {
  readonly #length = this.setting<number>('pulse');
  readonly #inputs = new Map<string, Input>();
  readonly #contacts = CONTACTS.flatMap((name) => this.part<boolean>(name) ?? []);
  readonly #course: Course;
  /** The contacts that have reported since the link or the bus was last down. */
  readonly #fresh = new Set<string>();
  /** Our pulse on the one input. One that is `aimed` is right only while the door stays as it is. */
  #giving: { readonly at: number; readonly aimed: boolean } | undefined;
  #pulsedAt = -Infinity;
  /** Counts our commands that may pulse the one input. */
  #calls = 0;

  /**
   * A garage door, a gate or a door opener.
   *
   * @example
   * ```ts
   * const gate = new Devices.Door({ ga: '4/0/1', pulse: 500, closed: '4/1/1', purpose: 'gate' }, connection);
   * await gate.trigger();
   * ```
   */
  constructor(options: DoorOptions, conn?: Connection) {
    super(DOOR, options);
    for (const name of this.#length === undefined ? [] : ['drive', 'openPulse', 'closePulse']) {
      const part = this.part(name);
      if (part?.control) this.#inputs.set(name, new Input(part, this.#length!));
    }
    const contacts = { closed: this.part('closed') && null, opened: this.part('opened') && null };
    const travelTime = this.setting<number>('travelTime') ?? TRAVEL_TIME;
    this.#course = new Course(contacts, travelTime, () => this.changed());
    this.start(conn);
  }

  /** Gives one pulse, as the button on the wall does. Resolves once its end is delivered. */
  trigger(): Promise<WriteResult> {
    return this.set({ trigger: true }) as Promise<WriteResult>;
  }

  /**
   * A door with one input gets a pulse only if it is known to be closed. It gives `undefined` if it is open or
   * opening, and otherwise rejects with `NO_VALUE`.
   */
  open(): Promise<WriteResult | undefined> {
    return this.set({ open: true });
  }

  /** The opposite of `open`. */
  close(): Promise<WriteResult | undefined> {
    return this.set({ close: true });
  }

  /** Needs the option `stop`. */
  stop(): Promise<WriteResult> {
    return this.set({ stop: true }) as Promise<WriteResult>;
  }

  /** @internal */
  protected override perform(
    { trigger, open, stop }: DoorChanges,
    call: Call,
  ): Promise<WriteResult | undefined> {
    // A stop must not overtake the start that it is meant for.
    if (stop)
      return this.prepare('stop', true, { resend: true, urgent: !this.part('drive')?.busy })(call.limits);
    if (trigger && this.#length === undefined) throw missing('pulse');
    if (trigger) return this.#pulse('drive', call);
    if (this.#length === undefined) return this.prepare('drive', !open)(call.limits);
    if (this.#inputs.has('drive')) return this.#steer(open ? 'opening' : 'closing', call);
    return this.#pulse(open ? 'openPulse' : 'closePulse', call);
  }

  /**
   * It keeps nothing: only the bus can say where a door is.
   * @internal
   */
  protected override slots(): Map<string, Slot> {
    return new Map();
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    return name === 'status' ? this.#course.status : super.rowValue(name);
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    const { value, command, report } = telegram;
    if (name === 'closed' || name === 'opened') {
      if (!report) return;
      this.#fresh.add(name);
      if (this.#course.contact(name, value as boolean | null)) this.#overtaken();
    } else if (command) this.#commanded(name, telegram);
    this.changed();
  }

  /** @internal */
  protected override linkChanged(change: LinkChange): void {
    if (change === 'linkUp' || change === 'busBack') {
      this.#course.listening();
      for (const input of this.#inputs.values()) input.catchUp();
      return;
    }
    this.#fresh.clear();
    this.#overtaken('the bus went out of reach');
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    this.#calls++;
    this.#fresh.clear();
    for (const input of this.#inputs.values()) input.withdraw(reason);
    this.#course.stopped();
    this.changed();
  }

  #commanded(name: string, { value, local, at }: PartTelegram): void {
    if (name === 'stop') return this.#course.stopped();
    if (this.#length === undefined) return this.#course.sent(value ? 'closing' : 'opening');
    if (!value) return;
    if (name !== 'drive') return this.#course.sent(name === 'openPulse' ? 'opening' : 'closing');
    const echo = !local && at - this.#pulsedAt < ECHO_TIME;
    this.#pulsedAt = at;
    if (echo) return;
    this.#course.pulsed(true, local ? this.#giving?.at : undefined);
    this.#overtaken();
  }

  /** What an aimed pulse would do is no longer known, so it must not leave. */
  #overtaken(why = 'the door began to move'): void {
    if (this.#giving?.aimed)
      this.#inputs
        .get('drive')!
        .withdraw(new KnxError('NO_VALUE', `${why} while the pulse waited; nothing was sent`));
  }

  #checkIdle(): void {
    if ([...this.#inputs.values()].some(({ busy }) => busy))
      throw new KnxError('LOCKED', 'the door is being given a pulse already; nothing was sent');
  }

  async #steer(heading: Heading, call: Call): Promise<WriteResult | undefined> {
    if (this.#contacts.length === 0)
      throw new KnxError(
        'NO_VALUE',
        'without an end contact, nobody knows what a pulse would do; use trigger',
      );
    this.#checkIdle();
    const number = ++this.#calls;
    const stale = this.#contacts.filter(({ name, value }) => value === null || !this.#fresh.has(name));
    if (stale.length > 0) {
      await call.after(Promise.all(stale.map(readContact)));
      if (number !== this.#calls) throw new KnxError('ABORTED', 'a later command took its place');
    }
    const { status, unsureFor } = this.#course;
    if (unsureFor > 0 && (status === 'open' || status === 'closed')) {
      const why = 'the door may have begun to move before the link was up';
      const hint = `try again in ${Math.ceil(unsureFor / 1000)} s, or use trigger`;
      throw new KnxError('NO_VALUE', `${why}, so a pulse might stop it; nothing was sent; ${hint}`);
    }
    if (status === heading || status === END[heading]) return undefined;
    if (status === END[heading === 'opening' ? 'closing' : 'opening'])
      return this.#pulse('drive', call, true);
    const where = status === null ? 'nobody knows where the door is' : `the door is ${status}`;
    throw new KnxError('NO_VALUE', `${where}, so a pulse might do the wrong thing; nothing was sent`);
  }

  async #pulse(name: string, call: Call, aimed = false): Promise<WriteResult> {
    const input = this.#inputs.get(name);
    if (!input) throw missing(name === 'drive' ? 'ga' : name);
    this.#checkIdle();
    this.#calls++;
    const giving = (this.#giving = { at: performance.now(), aimed });
    const inDoubt = (): void => {
      if (this.part(name)!.source.disposed || portOf(this.conn!).closed) return;
      this.#course.pulsed(false, giving.at);
      this.changed();
    };
    try {
      return await input.pulse(call.limits, inDoubt);
    } finally {
      if (this.#giving === giving) this.#giving = undefined;
    }
  }
}

function readContact(part: Part): Promise<unknown> {
  return part.read().catch((cause: KnxError) => {
    const message = `the contact ${part.name} is unknown, so a pulse might do the wrong thing: ${cause.message}`;
    throw new KnxError('NO_VALUE', message, { cause });
  });
}
