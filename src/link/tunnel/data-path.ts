import { replyEndpoint, sameEndpoint, type Endpoint } from '../../frames/hpai';

/**
 * Where a tunnel's data goes. A gateway behind NAT announces an endpoint that cannot be reached, so when the
 * announced one differs from where its answer came from, the other is kept in reserve until one has worked.
 */
export class DataPath {
  current: Endpoint;
  /** Gets a copy of each repeated request, and of the ACK for what it sends. */
  reserve: Endpoint | undefined;
  readonly #announced: Endpoint;
  readonly #addresses: readonly string[];
  #reserveAsked = false;

  /** `control` is where the connect request went, and `from` where its answer came from. */
  constructor(control: Endpoint, from: Endpoint, announced: Endpoint) {
    // A gateway with two addresses may answer from the other one, but the first is known to be reachable.
    const origin = { address: control.address, port: from.port };
    this.#announced = replyEndpoint(announced, origin);
    this.#addresses = [control.address, from.address, this.#announced.address];
    const sameHost = this.#announced.address === origin.address;
    this.current = sameHost ? this.#announced : origin;
    if (!sameEndpoint(this.#announced, origin)) this.reserve = sameHost ? origin : this.#announced;
  }

  isGateway({ address }: Endpoint): boolean {
    return this.#addresses.includes(address);
  }

  /** The reserve, if there is one, for a request that went unanswered. */
  takeReserve(): Endpoint | undefined {
    this.#reserveAsked = true;
    return this.reserve;
  }

  /** A request came from `from`. */
  heard(from: Endpoint): void {
    if (this.reserve && sameEndpoint(from, this.#announced)) this.#settle(this.#announced);
  }

  /** An ACK came from `from`. */
  acknowledged(from: Endpoint): void {
    if (!this.reserve) return;
    this.#settle(this.#reserveAsked && sameEndpoint(from, this.reserve) ? this.reserve : this.current);
  }

  #settle(endpoint: Endpoint): void {
    this.current = endpoint;
    this.reserve = undefined;
  }
}
