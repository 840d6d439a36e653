import { KnxError } from '../common/errors';
import type { Endpoint } from '../frames/hpai';
import {
  holds,
  interfaceAddress,
  ipv4Interfaces,
  isVirtual,
  multicastInterface,
  routedInterface,
  type LocalInterface,
} from './network';

/** What was known when the interface was picked. */
interface Choice {
  readonly home: LocalInterface;
  /** No route led to the group. */
  readonly guessed: boolean;
  /** The names of the interfaces that were up. */
  readonly present: ReadonlySet<string>;
  /** KNX traffic has arrived on it, so it is the right one. */
  proven: boolean;
}

/**
 * Picks the interface of a routing connection, and keeps to it from link to link. Routing is never confirmed, so
 * on another network every telegram would be lost in silence. It is better to wait for the right one.
 */
export class RoutingInterface {
  readonly #wanted: string | undefined;
  #choice: Choice | undefined;

  /** `wanted` is the user's `interface` option. */
  constructor(wanted: string | undefined) {
    this.#wanted = wanted;
  }

  /** The local address to join the group on. Throws while the right interface is away. */
  async pick(group: Endpoint, warn: (error: KnxError) => void): Promise<string> {
    if (this.#wanted !== undefined) return interfaceAddress(this.#wanted);
    if (!this.#choice || (await this.better(group))) this.#choice = await this.#choose(group, warn);
    const { home } = this.#choice;
    // The same network will do under another name, as when an adapter was plugged into another port.
    const interfaces = ipv4Interfaces();
    const named = interfaces.filter(({ name }) => name === home.name);
    const found =
      named.find(({ address }) => address === home.address) ??
      named[0] ??
      interfaces.find((other) => !isVirtual(other) && holds(home, other.address));
    if (found) return found.address;
    const message = `waiting for the network interface ${home.name} (${home.address}), which routing was using`;
    throw new KnxError('NETWORK_ERROR', message);
  }

  /** KNX traffic has arrived. */
  heard(): void {
    if (this.#choice) this.#choice.proven = true;
  }

  /** The interface that the route now takes, if it was not there to be picked, as when the network is late at boot. */
  async better(group: Endpoint): Promise<LocalInterface | undefined> {
    const choice = this.#choice;
    if (!choice || choice.proven) return undefined;
    const routed = await routedInterface(group);
    if (!routed || routed.name === choice.home.name || isVirtual(routed)) return undefined;
    return choice.guessed || !choice.present.has(routed.name) ? routed : undefined;
  }

  async #choose(group: Endpoint, warn: (error: KnxError) => void): Promise<Choice> {
    const routed = await routedInterface(group);
    const interfaces = ipv4Interfaces();
    const home = routed ?? multicastInterface(interfaces);
    const others = interfaces.filter((one) => one.name !== home.name && !one.internal && !isVirtual(one));
    if (!routed && others.length > 0) {
      const names = [...new Set(others.map(({ name }) => name))].join(', ');
      const message = `no route leads to ${group.address}, so routing uses ${home.name}; if KNX is on ${names}, set the option interface`;
      warn(new KnxError('NETWORK_ERROR', message));
    }
    return { home, guessed: !routed, present: new Set(interfaces.map(({ name }) => name)), proven: false };
  }
}
