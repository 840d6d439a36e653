// What a page needs to let a person settle the doubts of a plan.
import { AddressBook } from '../../ets';
import { isGuarded } from '../check';
import type { PlannedDevice } from '../plan';
import type { TrafficEvidence } from '../traffic/evidence';
import { hasGuardedDoubt } from './guarded';
import { makePlan } from './index';
import { doubtsIn, explained } from './why';

const ADDRESSES = /\d[\d/]*((, | and )\d[\d/]*( more)?)*/g;
const UNTYPED = /^… ha(s|ve) no type$/;

/** Whether a device is a door, a lock or the like, or its name suggests one. It is confirmed only by itself. */
export const mayBeGuarded = (device: PlannedDevice): boolean =>
  hasGuardedDoubt(device.why) || isGuarded(device);

/**
 * A key that doubtful devices share if one decision fits them all: they have one kind, one form and the same doubts.
 * It is made of the device alone, so it stays the same when others are settled. A guarded device shares it with none,
 * and neither does one whose `why` names no doubt.
 */
export function doubtPatternOf(device: PlannedDevice): string | undefined {
  const { id, kind, sure, why, options } = device;
  if (sure) return undefined;
  const text = doubtsIn(why);
  if (text === undefined || mayBeGuarded(device)) return `${kind} ${id}`;
  const doubts = text
    .replace(ADDRESSES, '…')
    .split(/, and (?!no status|its name differs|its pattern|the layout)/);
  // A missing type is the least of doubts, and should not split the devices that share a greater one.
  const greater = new Set(doubts.filter((doubt) => !UNTYPED.test(doubt)));
  const paired = JSON.stringify(options).includes('"status_ga"');
  return `${kind} ${paired ? 'with' : 'without'} status: ${[...greater].sort().join(', and ') || 'addresses have no type'}`;
}

/**
 * The device that some addresses make, which moved when a person pressed a switch. `traffic` should hold that moment
 * alone. One occurrence proves nothing, so the device is never sure.
 */
export function proposeDevice(
  book: AddressBook | undefined,
  traffic: TrafficEvidence,
  addresses: readonly string[] = traffic.addresses,
): PlannedDevice | undefined {
  const entries = [...new Set(addresses)].map((address) => book?.get(address) ?? { address, name: '' });
  const moved = new AddressBook(entries, { style: book?.style ?? 'three-level', rooms: book?.rooms ?? [] });
  const size = ({ options }: PlannedDevice): number =>
    JSON.stringify(options).match(/"\d[\d/]*"/g)?.length ?? 0;
  const [device] = makePlan(moved, traffic, true).devices.toSorted((a, b) => size(b) - size(a));
  if (!device) return undefined;
  return device.sure ? { ...device, ...explained(device.why, ['it was seen only once']) } : device;
}
