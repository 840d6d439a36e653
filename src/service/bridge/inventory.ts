import { MOST_PACKET_BYTES } from './packet-limit';
import { objectIn } from './payload';
import { isTopic, type Topics } from './topics';

const FORMAT = 'knxwire-inventory';
const VERSION = 1;

/** Lists the retained topics of a bridge. It is retained itself, and tells the next start what is ours to clear. */
export function writeInventory(retained: Iterable<string>): string {
  return JSON.stringify({ format: FORMAT, version: VERSION, topics: [...retained] });
}

/** The topics of an earlier inventory. Whatever it says, only those that this bridge could have made are given. */
export function readInventory(payload: Buffer, { base, slug }: Topics): string[] {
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
