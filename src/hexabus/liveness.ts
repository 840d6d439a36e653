import { whole } from '../common/options';
import { show } from '../common/text';
import { HEXABUS_PORT, parsePeer, type PeerLike } from './address';
import { check, DELAY } from './checks';
import { Eid } from './eids';
import { hasCode, HexabusError } from './errors';
import { HexabusSocket } from './socket';

export interface LivenessOptions {
  /** Milliseconds between reports. Default: one hour. */
  interval?: number;
  /** Default: the socket's group. */
  to?: PeerLike;
}

const PATH_SPACING = 1000;

/** Tells the network that this host is there, so that routers keep their way to it. */
export class LivenessReporter {
  readonly #socket: HexabusSocket;
  readonly #to: PeerLike | undefined;
  #interval: number;
  #running: AbortController | undefined;

  /** The socket needs a generation: a report is a Bool, whose code differs. */
  constructor(socket: HexabusSocket, options: LivenessOptions = {}) {
    if (!(socket instanceof HexabusSocket)) {
      throw new HexabusError('INVALID_ARGUMENT', `expected a HexabusSocket, not ${show(socket)}`);
    }
    check.keys(options, ['interval', 'to']);
    if (options.to !== undefined) parsePeer(options.to, HEXABUS_PORT);
    else if (!socket.generationOf()) {
      throw new HexabusError('GENERATION_UNKNOWN', "liveness reports need a socket of generation 'A' or 'B'");
    }
    this.#socket = socket;
    this.#to = options.to;
    this.#interval = check.option('interval', options.interval ?? undefined, DELAY) ?? 3_600_000;
  }

  /** Setting it starts the current wait anew. */
  get interval(): number {
    return this.#interval;
  }

  set interval(milliseconds: number) {
    this.#interval = check.argument('interval', milliseconds, DELAY, 'INVALID_OPTION');
    if (!this.#running) return;
    this.stop();
    this.start();
  }

  /** Sends one report now. */
  reportAlive(alive = true): Promise<void> {
    return this.#socket.send({ type: 'info', eid: Eid.liveness, datatype: 'Bool', value: alive }, this.#to);
  }

  /** Reports after each interval, until `stop` or the socket's end. Failures go to the socket's error handlers. */
  start(): void {
    if (this.#running) return;
    this.#running = new AbortController();
    void this.#repeat(this.#running.signal);
  }

  /** Ends the reports that `start` began. */
  stop(): void {
    this.#running?.abort();
    this.#running = undefined;
  }

  /** Reports `hops + 1` times, a second apart: each report carries the route one router further. */
  async establishPaths(hops: number): Promise<void> {
    check.argument('the number of hops', hops, whole(0, 255));
    await this.reportAlive();
    for (let hop = 0; hop < hops; hop++) {
      await this.#socket.pause(PATH_SPACING);
      await this.reportAlive();
    }
  }

  async #repeat(signal: AbortSignal): Promise<void> {
    for (;;) {
      try {
        await this.#socket.pause(this.#interval, signal);
        await this.reportAlive();
      } catch (error) {
        if (hasCode(error, 'ABORTED', 'CLOSED')) return;
        this.#socket.report(error as HexabusError);
      }
    }
  }
}
