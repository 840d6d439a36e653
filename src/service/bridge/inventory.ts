import { removalOf } from './home-assistant/discovery';
import type { Outbox } from './outbox';
import { MOST_PACKET_BYTES } from './packet-limit';
import { objectIn } from './payload';
import type { Settings } from './settings';
import { isTopic, type Topics } from './topics';

const FORMAT = 'knxwire-inventory';
const VERSION = 1;
/** So many removed entities are remembered for a Home Assistant that may not have heard of it. */
const MOST_REMOVED = 5000;
/** Each `[` or `{` may cost fifty bytes of memory. An inventory has two, and those of its base topic. */
const MOST_BRACKETS = 200_000;

/** The topics of an earlier inventory. Whatever it says, only those that this bridge could have made are given. */
export function readInventory(payload: Buffer, { base, slug }: Topics): string[] {
  if (payload.reduce((count, byte) => count + Number(byte === 0x5b || byte === 0x7b), 0) > MOST_BRACKETS)
    return [];
  const inventory = objectIn(payload, MOST_PACKET_BYTES);
  if (inventory?.format !== FORMAT || inventory.version !== VERSION) return [];
  const config = new RegExp(`^[^$].*/[a-z_]+/knxwire_${slug}/[\\w-]+/config$`);
  const state = /^(device\/[\w-]+(\/ha|\/availability)?|address\/\d+\/\d+\/\d+)$/;
  const isOurs = (topic: string): boolean =>
    config.test(topic) || (topic.startsWith(`${base}/`) && state.test(topic.slice(base.length + 1)));
  const listed: unknown[] = Array.isArray(inventory.topics) ? inventory.topics : [];
  return listed.filter(
    (topic): topic is string => typeof topic === 'string' && isTopic(topic) && isOurs(topic),
  );
}

/** Lists the retained topics of a bridge. The list is retained itself, and tells the next start what is ours to clear. */
export class Inventory {
  readonly #settings: Settings;
  readonly #outbox: Outbox;
  #owned: ReadonlySet<string> = new Set();
  /** Topics that were ours, and are still to be cleared. */
  readonly #leftovers = new Set<string>();
  /** Configs that were cleared, perhaps while Home Assistant was away. They stay listed until it starts again. */
  readonly #removed = new Set<string>();
  /** The list of an earlier run counts once: two bridges on one topic must not take turns at clearing. */
  #inherited = false;

  constructor(settings: Settings, outbox: Outbox) {
    this.#settings = settings;
    this.#outbox = outbox;
  }

  /** These are our topics from now on. */
  own(owned: ReadonlySet<string>): void {
    const before = this.#owned;
    this.#owned = owned;
    for (const topic of owned) for (const list of [this.#leftovers, this.#removed]) list.delete(topic);
    this.#retire(before);
  }

  /** Takes the retained list. */
  inherit(payload: Buffer): void {
    if (!this.#inherited) this.#retire(readInventory(payload, this.#settings.topics));
  }

  /** Clears the leftovers behind all else that is due, and publishes the list. */
  publish(): void {
    this.#outbox.refresh(this.#leftovers);
    this.#keep();
  }

  /** The broker has taken all of that. */
  published(): void {
    this.#inherited = true;
    this.#leftovers.clear();
  }

  /** Home Assistant has started. It removes only an entity that it has discovered since, so each is announced first. */
  repeatRemovals(): void {
    for (const topic of this.#removed) {
      this.#outbox.deliver({ topic, payload: this.#removalOf(topic)!, retain: false });
      this.#outbox.deliver({ topic, payload: '', retain: false }, (taken) => {
        if (taken && this.#removed.delete(topic) && this.#removed.size === 0) this.#keep();
      });
    }
  }

  #keep(): void {
    const topics = [...this.#owned, ...this.#removed];
    this.#outbox.keep(
      this.#settings.topics.inventory,
      JSON.stringify({ format: FORMAT, version: VERSION, topics }),
    );
  }

  #removalOf(topic: string): string | undefined {
    const { homeAssistant: prefix, topics } = this.#settings;
    return prefix && removalOf(topic, { prefix, topics });
  }

  #retire(topics: Iterable<string>): void {
    for (const topic of topics) {
      if (this.#owned.has(topic)) continue;
      this.#outbox.forget(topic);
      this.#leftovers.add(topic);
      if (this.#removed.size < MOST_REMOVED && this.#removalOf(topic)) this.#removed.add(topic);
    }
  }
}
