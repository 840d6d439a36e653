import type { Failure } from '../building/control';
import type { Behaviour, FlowNode } from './flow-node';
import type { Live } from './live';

/** `knxwire-status`: tells when the link or the bus comes and goes. */
export class StatusNode implements Behaviour {
  readonly #node: FlowNode;
  readonly #live: Live;
  #last: string | undefined;

  constructor(node: FlowNode, live: Live) {
    this.#node = node;
    this.#live = live;
  }

  static unopened({ red }: FlowNode, { error: code, message }: Failure): void {
    red.send({ payload: false, state: 'disconnected', reason: { code, message } });
  }

  linkChanged(): void {
    const { control, port, linkError } = this.#live;
    const payload = control.reachable;
    const state = payload ? 'connected' : port.linkState === 'up' ? 'bus down' : 'disconnected';
    const text = linkError?.code ?? state;
    this.#node.show(payload ? { fill: 'green', shape: 'dot', text } : { fill: 'red', shape: 'ring', text });
    // Each further attempt that fails is no news.
    if (state === this.#last) return;
    this.#last = state;
    const reason = linkError && { reason: { code: linkError.code, message: linkError.message } };
    this.#node.red.send({ payload, state, ...reason });
  }

  stop(): void {}
}
