import { randomInt } from 'node:crypto';
import { KnxError } from '../../common/errors';
import type { DropReason, Transport } from '../../link/contracts';
import { Deadline } from '../../common/deadline';
import { Ccm, MAX_SEQUENCE } from '../ccm';
import { randomSerial } from './session-cipher';
import {
  decodeTimerNotify,
  encodeTimerNotify,
  MAC_SIZE,
  SECURE_SERVICE,
  serviceOf,
  unwrap,
  wrap,
} from './frames';
import type { Asker, GroupTimer } from './group-timer';

/** How many wrappers are remembered, so that none passes twice within the latency tolerance. */
const MAX_REMEMBERED = 8192;
const ASK_AGAIN = 1000;

/** One member of a secure multicast group, apart from its sockets: a routing client, or the simulator. */
export class SecureGroup {
  readonly #key: Ccm;
  readonly #timer: GroupTimer;
  readonly #transmit: (frame: Buffer) => void;
  readonly #serial = randomSerial();
  /** Timer values by MAC, oldest first. */
  readonly #seen = new Map<string, number>();
  // Counting, unlike chance, never gives two frames of one millisecond the same key stream.
  #tag = randomInt(0x10000);
  #synchronizing: { tag: number; finish(answered: boolean): void } | undefined;

  constructor(key: Buffer, timer: GroupTimer, transmit: (frame: Buffer) => void) {
    this.#key = new Ccm(key);
    this.#timer = timer;
    this.#transmit = transmit;
  }

  /** The error of a timer that has used up its 48 bits. */
  get exhaustion(): KnxError | undefined {
    if (this.#timer.value <= MAX_SEQUENCE) return undefined;
    const message = 'the timer of secure routing has overflowed: the installation needs a new backbone key';
    return new KnxError('SEQUENCE_EXHAUSTED', message);
  }

  /** Asks the group for the time, and says whether it answered. If not, ours counts. `leave` ends the wait. */
  synchronize(): Promise<boolean> {
    // Only an outdated timer gets an answer, and the answer repeats this serial number and tag.
    const stamp = { sequence: 0, serial: this.#serial, tag: this.#nextTag() };
    const ask = (): void => this.#transmit(encodeTimerNotify(this.#key, stamp));
    return new Promise((resolve) => {
      const repeat = setInterval(ask, ASK_AGAIN);
      const limit = new Deadline();
      const finish = (answered: boolean): void => {
        clearInterval(repeat);
        limit.cancel();
        this.#synchronizing = undefined;
        this.#timer.start(!answered, (asker) => this.#notify(asker));
        resolve(answered);
      };
      this.#synchronizing = { tag: stamp.tag, finish };
      limit.start(this.#timer.longestAnswer, () => finish(false));
      ask();
    });
  }

  /** Joins as the time keeper without asking. A member with a later timer will correct it. */
  lead(): void {
    this.#timer.start(true, (asker) => this.#notify(asker));
    this.#notify();
  }

  leave(): void {
    this.#synchronizing?.finish(false);
    this.#timer.stop();
  }

  /** A transport that wraps what it sends. Closing it leaves the group. */
  around(inner: Transport): Transport {
    return {
      ...inner,
      send: (frame, to, sent) => {
        const stamp = { sequence: this.#timer.value, serial: this.#serial, tag: this.#nextTag() };
        const { exhaustion } = this;
        if (exhaustion) return sent?.(exhaustion);
        this.#timer.postpone();
        inner.send(wrap(this.#key, { ...stamp, session: 0, frame }), to, sent);
      },
      close: () => {
        this.leave();
        return inner.close();
      },
    };
  }

  /** The frame inside a wrapper, why the bytes are dropped, or `undefined` for a TIMER_NOTIFY. */
  receive(bytes: Buffer): Buffer | DropReason | undefined {
    const service = serviceOf(bytes);
    if (service === SECURE_SERVICE.SECURE_WRAPPER) return this.#receiveWrapper(bytes);
    if (service === SECURE_SERVICE.TIMER_NOTIFY) return this.#receiveNotify(bytes);
    return service === undefined ? 'malformed' : 'notSecured';
  }

  #receiveNotify(bytes: Buffer): DropReason | undefined {
    const stamp = decodeTimerNotify(this.#key, bytes);
    if (typeof stamp === 'string') return stamp;
    this.#timer.heardNotify(stamp);
    // With a timer of zero it is our own question, sent back.
    const answer = stamp.serial === this.#serial && stamp.sequence > 0;
    if (answer && stamp.tag === this.#synchronizing?.tag) this.#synchronizing.finish(true);
    return undefined;
  }

  #receiveWrapper(bytes: Buffer): Buffer | DropReason {
    const wrapper = unwrap(this.#key, bytes);
    if (typeof wrapper === 'string') return wrapper;
    if (wrapper.session !== 0) return 'foreignChannel';
    this.#timer.heardWrapper(wrapper);
    if (!this.#timer.isFresh(wrapper.sequence) || wrapper.serial === this.#serial) return 'replay';
    const mac = bytes.toString('latin1', bytes.length - MAC_SIZE);
    if (this.#seen.has(mac)) return 'replay';
    this.#remember(mac, wrapper.sequence);
    // Until the time is known, a recording cannot be told from a new frame.
    return this.#synchronizing ? 'unexpected' : wrapper.frame;
  }

  #remember(mac: string, value: number): void {
    for (const [oldMac, oldValue] of this.#seen) {
      if (this.#seen.size < MAX_REMEMBERED && this.#timer.isFresh(oldValue)) break;
      this.#seen.delete(oldMac);
    }
    this.#seen.set(mac, value);
  }

  #notify(asker: Asker = { serial: this.#serial, tag: this.#nextTag() }): void {
    const sequence = this.#timer.value;
    if (sequence <= MAX_SEQUENCE) this.#transmit(encodeTimerNotify(this.#key, { ...asker, sequence }));
  }

  #nextTag(): number {
    return (this.#tag = (this.#tag + 1) & 0xffff);
  }
}
