import { KnxError } from '../common/errors';
import type { TransportListener } from '../link/contracts';
import type { Filter } from '../server/contracts';
import { Queue } from '../server/queue';
import type { Context } from './context';
import type { Direction } from './faults';
import { MAX_QUEUED } from './limits';

/** How long a reordered datagram waits for one to overtake it, in milliseconds. */
const LONGEST_HOLD = 50;

type Arrival = () => void;

/** One direction of a faulty network. */
class Path {
  readonly #context: Context;
  readonly #direction: Direction;
  readonly #travelling = new Queue<{ due: number; arrive: Arrival }>(MAX_QUEUED);
  #travel: NodeJS.Timeout | undefined;
  #held: { arrive: Arrival; timer: NodeJS.Timeout } | undefined;

  constructor(context: Context, direction: Direction) {
    this.#context = context;
    this.#direction = direction;
  }

  carryDatagram(arrive: Arrival): void {
    const { faults } = this.#context;
    if (faults.unreachable || faults.strikes('loss', this.#direction)) return;
    if (!this.#held && faults.strikes('reordering', this.#direction)) {
      this.#held = { arrive, timer: setTimeout(() => this.#release(), LONGEST_HOLD) };
      return;
    }
    const twice = faults.strikes('duplication', this.#direction);
    this.carryInOrder(arrive);
    if (twice) this.carryInOrder(arrive);
    this.#release();
  }

  /** False when too much is on its way. */
  carryInOrder(arrive: Arrival): boolean {
    const { delay } = this.#context.faults.now;
    if (delay === 0 && this.#travelling.size === 0) arrive();
    else if (this.#travelling.push({ due: performance.now() + delay, arrive })) this.#wait();
    else {
      this.#context.stats.overflowed++;
      return false;
    }
    return true;
  }

  /** Stops the timers, and gives what was on its way. */
  stop(): Arrival[] {
    this.#release();
    clearTimeout(this.#travel);
    this.#travel = undefined;
    return this.#travelling.drain().map(({ arrive }) => arrive);
  }

  #release(): void {
    const held = this.#held;
    if (!held) return;
    this.#held = undefined;
    clearTimeout(held.timer);
    this.carryInOrder(held.arrive);
  }

  #wait(): void {
    const next = this.#travelling.first;
    if (this.#travel || !next) return;
    this.#travel = setTimeout(
      () => {
        const now = Math.max(performance.now(), next.due);
        while ((this.#travelling.first?.due ?? Infinity) <= now) this.#travelling.shift()?.arrive();
        this.#travel = undefined;
        this.#wait();
      },
      Math.max(0, Math.ceil(next.due - performance.now())),
    );
  }
}

/** The network faults around one transport. */
export function impair(context: Context, protocol: 'udp' | 'tcp', listener: TransportListener): Filter {
  const inward = new Path(context, 'in');
  const outward = new Path(context, 'out');
  let open = true;

  function carry(path: Path, arrive: Arrival): void {
    if (protocol === 'udp') path.carryDatagram(arrive);
    // A stream cannot lose a part and go on.
    else if (!path.carryInOrder(arrive)) listener.failed(new KnxError('OVERFLOW', 'too much is delayed'));
  }

  return {
    listener: {
      frame: (bytes, from) =>
        carry(inward, () => {
          if (open && !context.faults.unreachable) listener.frame(bytes, from);
        }),
      dropped: (reason) => listener.dropped(reason),
      failed(error) {
        // The end of a stream comes after its frames.
        if (!inward.carryInOrder(() => listener.failed(error))) listener.failed(error);
      },
    },
    around: (transport) => ({
      ...transport,
      send(frame, to, sent) {
        if (open) carry(outward, () => transport.send(frame, to));
        sent?.(open ? null : new Error('the transport is closed'));
      },
      close() {
        open = false;
        inward.stop();
        for (const send of outward.stop()) send();
        return transport.close();
      },
    }),
  };
}
