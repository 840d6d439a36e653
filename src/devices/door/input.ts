import { hadEffect, withEffect } from '../../common/effects';
import { KnxError } from '../../common/errors';
import { abortWith, sleep } from '../../common/wait';
import { portOf } from '../../connection';
import { CALLER_LOGS, type DeviceWriteOptions } from '../../connection/connection';
import type { Port, WriteResult } from '../../core/port';
import type { Part } from '../part';
import type { SetOptions } from '../types';

/** Milliseconds within which a pulse leaves, unless the caller gives a deadline. Nobody expects a door to move later. */
const USUAL_DEADLINE = 5000;
/** For how many milliseconds the end of a pulse is tried, before the caller hears that it failed. */
const END_PATIENCE = 30_000;
/** Milliseconds between two tries. A full queue has a free place after each telegram. */
const PAUSE = 250;
const PAUSE_WHEN_FULL = 20;

/** The addresses with a pulse under way. Two devices may share one, as when a building is loaded again. */
const pulsing = new WeakMap<Port, Set<string>>();

const NEVER_LEFT: readonly string[] = ['EXPIRED', 'ABORTED', 'QUEUE_FULL', 'CLOSED'];

/** An actuator may also have heard a telegram that nobody acknowledged. */
const mayHaveArrived = (error: KnxError): boolean => hadEffect(error) || !NEVER_LEFT.includes(error.code);

const settled = (written: Promise<WriteResult>): Promise<WriteResult | KnxError> =>
  written.catch((error: KnxError) => error);

/** How the 0 of one pulse is sent. */
interface End {
  readonly port: Port;
  send(this: void, deadline: number): Promise<WriteResult | KnxError>;
  /** Queued as the connection began to close. */
  lastTry?: Promise<WriteResult | KnxError>;
}

/** One input of a drive, which takes pulses. */
export class Input {
  readonly #part: Part;
  readonly #length: number;
  #withdrawal: AbortController | undefined;
  /** When our last 1 was on the bus. */
  #beganAt = -Infinity;
  /** The end of a pulse was not delivered, so the relay may still be closed. */
  #endOwed = false;

  constructor(part: Part, length: number) {
    this.#part = part;
    this.#length = length;
    part.source.observe({
      heard: ({ service, value, local, at }) => {
        if (service !== 'GroupValue_Write') return;
        if (value && local) this.#beganAt = at;
        // Whoever has written last now answers for the relay.
        if (!value || !local) this.#endOwed = false;
      },
    });
  }

  get busy(): boolean {
    const { conn, address } = this.#part.source;
    return pulsing.get(portOf(conn!))?.has(address!) ?? false;
  }

  /** Takes back a pulse that has not left. One that has left gets its end all the same. */
  withdraw(reason: KnxError): void {
    this.#withdrawal?.abort(reason);
  }

  /** Sends the end that an earlier pulse still lacks. */
  catchUp(): void {
    if (this.#endOwed && !this.busy) void this.#ending()(END_PATIENCE);
  }

  /** Gives one pulse. `inDoubt` is called as soon as it is unknown whether the drive got it. */
  async pulse(limits: SetOptions, inDoubt: () => void): Promise<WriteResult> {
    const { source } = this.#part;
    const [port, address] = [portOf(source.conn!), source.address!];
    this.catchUp();
    const addresses = pulsing.get(port) ?? new Set();
    pulsing.set(port, addresses.add(address));
    const withdrawal = (this.#withdrawal = new AbortController());
    const { signal, deadline = USUAL_DEADLINE } = limits;
    const unwatch = abortWith(signal, withdrawal);
    try {
      return await this.#give({ ...limits, deadline, signal: withdrawal.signal }, inDoubt);
    } finally {
      unwatch();
      addresses.delete(address);
    }
  }

  async #give(limits: SetOptions, inDoubt: () => void): Promise<WriteResult> {
    const port = portOf(this.#part.source.conn!);
    const end: End = { port, send: this.#ending() };
    const closing = new AbortController();
    // A connection that closes takes nothing more, but sends what waits.
    const unwatch = port.beforeClose(() => {
      this.withdraw(new KnxError('CLOSED', 'the connection was closed before the pulse had left'));
      if (this.#length > 0) end.lastTry = end.send(END_PATIENCE);
      closing.abort();
    });
    try {
      const givenAt = performance.now();
      const began = await settled(this.#part.prepare(true, { latest: false, resend: false })(limits));
      if (began instanceof KnxError) {
        const withdrawn = began.code === 'ABORTED' && began.cause instanceof KnxError;
        if (!mayHaveArrived(began)) throw withdrawn ? began.cause : began;
        inDoubt();
      }
      // Without a confirmation, the 1 is reported long after it was on the bus.
      const over = (this.#beganAt >= givenAt ? this.#beganAt : performance.now()) + this.#length;
      const left = Math.ceil(over - performance.now());
      const whole =
        left <= 0 ||
        (await sleep(left, { signal: closing.signal }).then(
          () => true,
          () => false,
        ));
      if (this.#length > 0) await this.#deliver(end);
      if (began instanceof KnxError) throw began;
      if (whole) return began;
      throw withEffect(
        new KnxError('CLOSED', 'the connection was closed, which cut the pulse short'),
        'partlySent',
      );
    } finally {
      unwatch();
    }
  }

  /** Tries the end until it is delivered. Throws `NOT_STOPPED`. */
  async #deliver(end: End): Promise<void> {
    const until = performance.now() + END_PATIENCE;
    for (;;) {
      const last = end.lastTry !== undefined || end.port.closed;
      const ended = await (end.lastTry ?? end.send(Math.max(1, Math.ceil(until - performance.now()))));
      if (!(ended instanceof KnxError)) return;
      if (last || performance.now() >= until) {
        this.#endOwed = true;
        const message = `the end of the pulse was not delivered, so the relay may still be closed: ${ended.message}`;
        throw new KnxError('NOT_STOPPED', message, { cause: ended, details: { runsOn: true } });
      }
      if (!end.lastTry) await sleep(ended.code === 'QUEUE_FULL' ? PAUSE_WHEN_FULL : PAUSE);
    }
  }

  /** It goes past the part, so that it also works once the device is disposed or bound anew. */
  #ending(): End['send'] {
    const { source, inverted } = this.#part;
    const { conn, address } = source;
    return (deadline) => {
      const options: DeviceWriteOptions = { urgent: true, deadline, [CALLER_LOGS]: true };
      return settled(conn!.write(address!, inverted, '1.001', options));
    };
  }
}
