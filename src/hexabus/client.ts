import { SIGNAL, whole } from '../common/options';
import { isMulticast, parsePeer, peerKey, resolvePeer, type PeerLike } from './address';
import { check, DELAY } from './checks';
import { Conversation, type Host } from './conversation';
import { HexabusError } from './errors';
import type { RequestOptions } from './options';

const MAX_REQUESTS = 512;

/** Runs requests: side by side for different devices, and in the order of their calls for one. */
export class Client {
  readonly #host: Host;
  readonly #defaultPort: number;
  readonly #lastOf = new Map<string, Promise<unknown>>();
  #pending = 0;

  constructor(host: Host, defaultPort: number) {
    this.#host = host;
    this.#defaultPort = defaultPort;
  }

  async run<T>(
    to: PeerLike,
    options: RequestOptions,
    talk: (device: Conversation) => Promise<T>,
  ): Promise<T> {
    const { timeout = 1000, retries = 4, signal } = options;
    check.option('signal', signal, SIGNAL);
    const patience = {
      timeout: check.argument('timeout', timeout, DELAY, 'INVALID_OPTION'),
      attempts: check.argument('retries', retries, whole(0, 1000), 'INVALID_OPTION') + 1,
      signal,
    };
    const peer = parsePeer(to, this.#defaultPort);
    if (isMulticast(peer.address) || peer.address === '::') {
      throw new HexabusError('INVALID_ADDRESS', `${peer.address} is not the address of one device`);
    }
    if (this.#pending >= MAX_REQUESTS)
      throw new HexabusError('QUEUE_FULL', `${MAX_REQUESTS} requests are waiting`);

    const key = peerKey(peer);
    const before = this.#lastOf.get(key) ?? Promise.resolve();
    const result = this.#host.waits
      .for({ signal }, ({ resolve }) => {
        void before.then(resolve);
        return () => {};
      })
      .then(async () => talk(new Conversation(this.#host, await resolvePeer(peer), patience)));
    // A request that is aborted while it waits must not let the next one overtake the running one.
    const last = Promise.allSettled([before, result]).then(() => {
      if (this.#lastOf.get(key) === last) this.#lastOf.delete(key);
    });
    this.#lastOf.set(key, last);
    this.#pending++;
    return result.finally(() => this.#pending--);
  }

  /** Resolves once no request holds a port any more. */
  async idle(): Promise<void> {
    await Promise.all(this.#lastOf.values());
  }
}

export function checkRequestOptions(options: RequestOptions, ...more: string[]): void {
  check.keys(options, ['timeout', 'retries', 'signal', ...more]);
}
