import { peerKey, withoutZone, type Peer } from './address';
import type { Envelope } from './packet';
import type { Generation } from './values';

const MAX_LEARNT = 4096;

/** Which generation each peer speaks: as set for it, else as set for the socket, else as learnt. */
export class Generations {
  readonly #ofSocket: Generation | undefined;
  readonly #ofPeers = new Map<string, Generation>();
  readonly #learnt = new Map<string, Generation>();

  constructor(ofSocket: Generation | undefined) {
    this.#ofSocket = ofSocket;
  }

  /** Port 0 stands for every port of the address. */
  set(peer: Peer, generation: Generation): void {
    this.#ofPeers.set(peerKey(peer), generation);
  }

  of(peer: Peer): Generation | undefined {
    const key = peerKey(peer);
    const anyPort = peerKey({ address: withoutZone(peer.address), port: 0 });
    return this.#ofPeers.get(key) ?? this.#ofPeers.get(anyPort) ?? this.#ofSocket ?? this.#learnt.get(key);
  }

  learn(peer: Peer, generation: Generation): void {
    const key = peerKey(peer);
    this.#learnt.delete(key);
    this.#learnt.set(key, generation);
    if (this.#learnt.size > MAX_LEARNT) this.#learnt.delete(this.#learnt.keys().next().value!);
  }

  /** Learns from a packet that only one generation could have sent. */
  observe(sender: Peer, { fits }: Envelope): void {
    if (fits.length === 1) this.learn(sender, fits[0]!);
  }
}
