import { KnxError } from '../../common/errors';
import { isChannelGone, STATUS, statusName } from '../../frames/status';
import { Deadline } from '../../common/deadline';
import { TIMING } from '../timing';

const REPEATS = 3;

export interface HeartbeatHost {
  /** Sends a CONNECTIONSTATE_REQUEST. */
  ask(repeat: boolean): void;
  dead(error: KnxError): void;
}

/** Asks the gateway, once a minute or on demand, whether it still knows the channel. */
export class Heartbeat {
  readonly #host: HeartbeatHost;
  readonly #deadline = new Deadline();
  #round: { requests: number; wait: number; status?: number; alive?: () => void } | undefined;

  constructor(host: HeartbeatHost) {
    this.#host = host;
    this.#rest();
  }

  /** Asks now and with little patience. `alive` is called if the gateway answers well. */
  probe(alive: () => void): void {
    this.#round = { requests: 0, wait: TIMING.probeAnswer, alive };
    this.#ask();
  }

  answered(status: number): void {
    const round = this.#round;
    if (!round) return;
    if (status === STATUS.NO_ERROR) {
      this.#rest();
      round.alive?.();
      return;
    }
    round.status = status;
    if (isChannelGone(status)) this.#giveUp(status);
    else this.#deadline.start(TIMING.probeAnswer, () => this.#ask());
  }

  stop(): void {
    this.#round = undefined;
    this.#deadline.cancel();
  }

  #rest(): void {
    this.#round = undefined;
    this.#deadline.start(TIMING.heartbeat, () => {
      this.#round = { requests: 0, wait: TIMING.heartbeatAnswer };
      this.#ask();
    });
  }

  #ask(): void {
    const round = this.#round;
    if (!round) return;
    if (round.requests > REPEATS) return this.#giveUp(round.status);
    this.#deadline.start(round.wait, () => this.#ask());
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
