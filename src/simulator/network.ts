import { openUdp } from '../common/udp';
import type { Transport, TransportListener } from '../link/contracts';
import { networkError } from '../link/network';
import type { Filter, Network } from '../server/contracts';
import { datagramTransport } from '../server/sockets';
import type { Context } from './context';
import { impair } from './impair';

/** The network in front of the simulator, with its faults. */
export class FaultyNetwork implements Network {
  readonly #context: Context;
  /** The gateway's own UDP socket, which is the first that the server filters. */
  #main: { readonly port: number; readonly listener: TransportListener } | undefined;
  /** The socket on the address of `answerFrom`. */
  #other: Transport | undefined;
  #moves: Promise<unknown> = Promise.resolve();

  constructor(context: Context) {
    this.#context = context;
  }

  accepts(): boolean {
    return !this.#context.faults.unreachable;
  }

  filter(protocol: 'udp' | 'tcp', listener: TransportListener): Filter {
    const impaired = impair(this.#context, protocol, listener);
    if (protocol === 'tcp' || this.#main) return impaired;
    return {
      listener: impaired.listener,
      around: (own) => {
        this.#main = { port: own.local.port, listener: impaired.listener };
        return impaired.around({
          ...own,
          send: (frame, to) => (this.#other ?? own).send(frame, to),
          close: () => own.close().then(() => this.answerFrom(false)),
        });
      },
    };
  }

  /** Opens the socket on the gateway's other address, or closes it. Rejects if that address cannot be had. */
  answerFrom(address: string | false): Promise<void> {
    const move = this.#moves.then(async () => {
      const old = this.#other;
      this.#other = undefined;
      await old?.close();
      if (!address || !this.#main) return;
      const { port, listener } = this.#main;
      const socket = await openUdp({ address, port, literalsOnly: true }).catch((cause: unknown) => {
        throw networkError(`cannot answer from ${address}:${port}`, cause);
      });
      this.#other = datagramTransport(socket, listener);
    });
    this.#moves = move.catch(() => {});
    return move;
  }
}
