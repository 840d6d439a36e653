import { Deadline } from '../../common/deadline';
import type { Endpoint } from '../../frames/hpai';
import { encodeFrame } from '../../frames/services';
import type { Transport } from '../contracts';
import { ownEndpoint, type EndpointForm } from '../network';
import { TIMING } from '../timing';

/** More grants than this at once come from no gateway of ours. */
const MAX_RETURNS = 16;

/**
 * Sees to it that an attempt leaves no tunnel reserved. Each repeat of a connect request may be granted a tunnel of
 * its own, late or after the attempt is over, and the gateway would keep that for two minutes.
 */
export class Reservations {
  readonly #transport: Transport;
  readonly #forms = new Set<EndpointForm>();
  /** When the unanswered connect requests left, oldest first. */
  readonly #unanswered: number[] = [];
  /** The channels whose disconnect request is unanswered. */
  readonly #returning = new Map<number, Deadline>();
  readonly #patience = new Deadline();
  /** Until when further answers are to be expected, going by how long the last one took. */
  #expectedUntil = 0;
  #onSettled: (() => void) | undefined;
  #lingering = false;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** A connect request has left. Over TCP there is nothing to track: a tunnel ends with its connection. */
  requested(form: EndpointForm): void {
    this.#forms.add(form);
    if (this.#transport.protocol === 'udp') this.#unanswered.push(performance.now());
  }

  /** A connect response has come. */
  answered(): void {
    const sentAt = this.#unanswered.shift() ?? 0;
    const spread = (this.#unanswered.at(-1) ?? sentAt) - sentAt;
    this.#expectedUntil = performance.now() + Math.min(spread, TIMING.connectSpread) + TIMING.connectLinger;
    // The caller gives the channel back first, if it does not want it.
    if (this.#onSettled) queueMicrotask(() => this.#settle());
  }

  giveBack(channel: number, to: Endpoint): void {
    const disconnect = (): void => {
      for (const form of this.#forms) {
        const control = ownEndpoint(this.#transport, form);
        this.#transport.send(encodeFrame({ service: 'DISCONNECT_REQUEST', channel, control }), to);
      }
    };
    if (this.#returning.has(channel) || this.#returning.size >= MAX_RETURNS) return;
    disconnect();
    if (this.#lingering || this.#transport.protocol === 'tcp') return;
    const repeat = new Deadline();
    this.#returning.set(channel, repeat);
    repeat.start(TIMING.disconnect, () => {
      disconnect();
      this.returned(channel);
    });
  }

  /** A disconnect response has come. Returns whether it is for a channel that was given back. */
  returned(channel: number): boolean {
    const repeat = this.#returning.get(channel);
    repeat?.cancel();
    this.#returning.delete(channel);
    this.#settle();
    return repeat !== undefined;
  }

  /** Closes the transport, once what is expected has come. For a later grant it listens on in the background. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.#onSettled = () => {
        const left = (this.#unanswered.at(-1) ?? -Infinity) + TIMING.lateGrant - performance.now();
        this.#lingering = true;
        if (left > 0 && this.#transport.linger) resolve(this.#transport.linger(left));
        else resolve(this.#transport.close());
      };
      this.#settle();
    });
  }

  #settle(): void {
    const settled = this.#onSettled;
    if (!settled || this.#returning.size > 0) return;
    const left = this.#unanswered.length > 0 ? this.#expectedUntil - performance.now() : 0;
    if (left > 0) return this.#patience.start(Math.ceil(left), () => this.#settle());
    this.#patience.cancel();
    this.#onSettled = undefined;
    settled();
  }
}
