import { createHash } from 'node:crypto';
import { describeChecked, numberOf } from '../../../building/check';
import type { BuildingPlan, PlannedDevice } from '../../../building/plan';
import { doubtPatternOf, mayBeGuarded } from '../../../building/planner/review';
import { KnxError } from '../../../common/errors';
import { addTo } from '../../../common/lists';
import { printable, show } from '../../../common/text';
import { formatGroupAddress, parseGroupAddress } from '../../../frames/address';
import type { AddressDirectory } from '../../../frames/directory';
import type { Proposal, ReviewDevice, Wire } from './protocol';

/** A proposal, with the device as the file would get it. */
export interface Offer extends Proposal {
  readonly planned: PlannedDevice;
}

export const shown = ({ key, device, replaces }: Offer): Proposal => ({ key, device, replaces });

const digest = (data: unknown): string =>
  createHash('sha256').update(JSON.stringify(data)).digest('base64url').slice(0, 8);

/** Many devices listen to a central address, so it belongs to none. */
const ownWires = ({ wires }: ReviewDevice): Wire[] => wires.filter(({ role }) => role !== 'listen');

/** One version of the building file, as the page shows it. */
export class Listing {
  readonly plan: BuildingPlan;
  readonly devices: readonly ReviewDevice[];
  readonly #book: AddressDirectory | undefined;
  readonly #owners = new Map<string, ReviewDevice[]>();

  /** Throws if an address is a name that the project does not have. */
  constructor(plan: BuildingPlan, book: AddressDirectory | undefined) {
    this.plan = plan;
    this.#book = book;
    this.devices = plan.devices.map((device) => this.#shown(device));
    for (const device of this.devices)
      for (const { address } of ownWires(device)) addTo(this.#owners, address, device);
  }

  find(id: string): { planned: PlannedDevice; device: ReviewDevice } {
    const index = this.devices.findIndex((device) => device.id === id);
    if (index < 0)
      throw new KnxError('UNKNOWN_DEVICE', `the building file has no device with the id ${show(id)}`);
    return { planned: this.plan.devices[index]!, device: this.devices[index]! };
  }

  /** In the style of the project. */
  spell(address: string | number): string {
    const book = this.#book;
    const number = numberOf(String(address)) ?? book?.resolve(address) ?? parseGroupAddress(address);
    return formatGroupAddress(number, book?.style);
  }

  ownersOf(addresses: readonly string[]): ReviewDevice[] {
    return [...new Set(addresses.flatMap((address) => this.#owners.get(address) ?? []))];
  }

  /**
   * Of the devices that the traffic has made sure, those that settle doubts or use only unused addresses. What a
   * person has confirmed, hidden or deleted is left alone, and so is what may be guarded.
   */
  proposals(proven: readonly PlannedDevice[]): Offer[] {
    const unused = new Set(this.plan.unused.map((address) => this.spell(address)));
    const replaced = new Set<string>();
    return proven.flatMap((planned) => {
      const { offer, owners } = this.#offer(planned);
      const fits =
        owners.length > 0
          ? owners.every(({ id, pattern, guarded }) => pattern && !guarded && !replaced.has(id))
          : ownWires(offer.device).every(({ address }) => unused.has(address));
      if (!fits || offer.device.guarded) return [];
      for (const { id } of owners) replaced.add(id);
      return offer;
    });
  }

  /** One press shows little of a device. So it may only join or correct doubtful devices that it has shown whole. */
  offerOf(planned: PlannedDevice): Offer | undefined {
    const { offer, owners } = this.#offer(planned);
    const wires = ownWires(offer.device);
    const isShown = ({ address }: Wire): boolean => wires.some((wire) => wire.address === address);
    const has = (owner: ReviewDevice): boolean =>
      wires.every((wire) => owner.wires.some((each) => digest(each) === digest(wire)));
    return owners.every((owner) => !owner.sure && ownWires(owner).every(isShown) && !has(owner))
      ? offer
      : undefined;
  }

  #offer(planned: PlannedDevice): { offer: Offer; owners: ReviewDevice[] } {
    const device = this.#shown(planned);
    const owners = this.ownersOf(ownWires(device).map(({ address }) => address));
    const replaces = owners.map(({ id }) => id);
    const { name, room } = owners[0] ?? device;
    const key = digest([planned.kind, planned.options, replaces]);
    return { offer: { key, planned, replaces, device: { ...device, name, room } }, owners };
  }

  #shown(planned: PlannedDevice): ReviewDevice {
    const { options, name, room, why, ...rest } = planned;
    return {
      ...rest,
      name: printable(name),
      room: room && printable(room),
      why: printable(why),
      guarded: mayBeGuarded(planned),
      pattern: planned.hidden ? undefined : doubtPatternOf(planned),
      wires: describeChecked(planned.kind, options).addresses.map(({ address, option, role }) => ({
        address: this.spell(address),
        option,
        role,
      })),
    };
  }
}
