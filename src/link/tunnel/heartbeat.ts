import { Deadline } from '../../common/deadline';
import { KnxError } from '../../common/errors';
import { isChannelGone, STATUS, statusName } from '../../frames/status';
import { TIMING } from '../timing';

const REPEATS = 3;

export interface HeartbeatHost {
  /** Sends a CONNECTIONSTATE_REQUEST. */
  ask(repeat: boolean): void;
  /** The gateway knows the channel, and says this of its bus. */
  alive(busConnected: boolean): void;
  /** The process has not run for a while. */
  stalled(): void;
  dead(error: KnxError): void;
}

/** One question to the gateway, with its repeats. */
interface Round {
  requests: number;
  /** For each answer. */
  readonly patience: number;
  /** The error status of the last answer. */
  status?: number;
  /** An earlier request is unanswered, so the next answer may say nothing of the present. */
  overlaps: boolean;
  readonly waiting: (() => void)[];
}

/** Asks the gateway, once a minute or on demand, whether it still knows the channel. */
export class Heartbeat {
  readonly #host: HeartbeatHost;
  readonly #deadline = new Deadline();
  readonly #ticker: NodeJS.Timeout;
  #round: Round | undefined;

  constructor(host: HeartbeatHost) {
    this.#host = host;
    this.#rest();
    // The steady clock stands still while the host is suspended, and the wall clock may be set back.
    let [steady, wall] = [performance.now(), Date.now()];
    this.#ticker = setInterval(() => {
      const elapsed = Math.max(performance.now() - steady, Date.now() - wall);
      [steady, wall] = [performance.now(), Date.now()];
      if (elapsed > TIMING.stall) host.stalled();
    }, TIMING.stallCheck);
  }

  /** Asks now, unless a question is open already. */
  check(): void {
    if (this.#round) return;
    this.#round = { requests: 0, patience: TIMING.heartbeatAnswer, overlaps: false, waiting: [] };
    this.#ask();
  }

  /** Asks now and with little patience. `alive` is called if the gateway still knows the channel. */
  probe(alive?: () => void): void {
    const waiting = this.#round?.waiting ?? [];
    if (alive) waiting.push(alive);
    this.#round = { requests: 0, patience: TIMING.probeAnswer, overlaps: !!this.#round, waiting };
    this.#ask();
  }

  answered(status: number): void {
    const round = this.#round;
    if (!round) return;
    if (status !== STATUS.NO_ERROR && status !== STATUS.E_KNX_CONNECTION) {
      round.status = status;
      if (isChannelGone(status)) this.#giveUp(status);
      else this.#deadline.start(TIMING.probeAnswer, () => this.#ask());
    } else if (round.overlaps) {
      round.overlaps = false;
      round.requests = 0;
      this.#ask();
    } else {
      this.#rest();
      this.#host.alive(status === STATUS.NO_ERROR);
      for (const alive of round.waiting) alive();
    }
  }

  stop(): void {
    this.#round = undefined;
    this.#deadline.cancel();
    clearInterval(this.#ticker);
  }

  #rest(): void {
    this.#round = undefined;
    this.#deadline.start(TIMING.heartbeat, () => this.check());
  }

  #ask(): void {
    const round = this.#round;
    if (!round) return;
    if (round.requests > REPEATS) return this.#giveUp(round.status);
    this.#deadline.start(round.patience, () => this.#ask());
    this.#host.ask(round.requests++ > 0);
  }

  #giveUp(status: number | undefined): void {
    this.stop();
    // Programs written for `knx` compare these texts.
    const heartbeat =
      status === undefined ? 'timed out waiting for CONNECTIONSTATE_RESPONSE' : statusName(status);
    this.#host.dead(
      new KnxError('LINK_LOST', `the heartbeat failed: ${heartbeat}`, { details: { heartbeat } }),
    );
  }
}
