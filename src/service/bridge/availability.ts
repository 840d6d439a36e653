import { KnxError } from '../../common/errors';
import type { Connection } from '../../connection';
import { parseGroupAddress } from '../../frames/address';
import { Management } from '../../management';
import type { Member } from '../../building/control';
import type { Publisher } from './outbox';
import type { Settings } from './settings';

interface LinkedObject {
  readonly flags: Readonly<Record<'read' | 'write' | 'transmit', boolean>> | null;
  /** It sends on the first. */
  readonly groupAddresses: readonly string[];
}

/** What an address book from a project knows beyond its addresses. */
interface Project {
  readonly details?: {
    readonly devices: readonly {
      readonly address: string | null;
      readonly objects: readonly LinkedObject[];
    }[];
  };
}

/**
 * The individual addresses of the hardware behind each of our devices: whatever sends its status, or else whatever
 * takes its commands. A wall switch that only shares the addresses does not count.
 */
export function hardwareOf(members: readonly Member[], connection: Connection): Map<Member, string[]> {
  const devices = (connection.options.addressBook as Project | undefined)?.details?.devices ?? [];
  if (!devices.some(({ address }) => address !== null))
    throw new KnxError(
      'INVALID_OPTION',
      'watching devices needs an ETS project that lists them; an export does not',
    );
  const [senders, takers] = [new Map<number, string[]>(), new Map<number, string[]>()];
  const add = (index: Map<number, string[]>, group: string, device: string): void =>
    void index.set(parseGroupAddress(group), [...(index.get(parseGroupAddress(group)) ?? []), device]);
  for (const { address, objects } of devices) {
    if (address === null) continue;
    for (const { flags, groupAddresses } of objects) {
      const [sending] = groupAddresses;
      if (sending && (!flags || flags.transmit || flags.read)) add(senders, sending, address);
      if (!flags || flags.write) for (const group of groupAddresses) add(takers, group, address);
    }
  }
  const hardware = new Map<Member, string[]>();
  for (const member of members) {
    const linked = (index: Map<number, string[]>, role: string): string[] =>
      member.description.addresses
        .filter((each) => each.role === role)
        .flatMap(({ address }) => index.get(parseGroupAddress(address)) ?? []);
    const reporting = linked(senders, 'status');
    const found = reporting.length > 0 ? reporting : linked(takers, 'command');
    if (found.length > 0) hardware.set(member, [...new Set(found)]);
  }
  return hardware;
}

/** Publishes `offline` for a device once all its hardware has stopped answering. Returns how to stop. */
export function publishAvailability(
  connection: Connection,
  hardware: ReadonlyMap<Member, readonly string[]>,
  { topics, watch: options }: Settings,
  publisher: Publisher,
): () => Promise<void> {
  const management = new Management(connection);
  const watch = management.watch([...new Set([...hardware.values()].flat())], options);
  const publish = (): void => {
    for (const [{ device }, addresses] of hardware) {
      const gone = addresses.every((address) => watch.alive(address) === false);
      publisher.keep(topics.device(device.id, 'availability'), gone ? 'offline' : 'online');
    }
  };
  publish();
  watch.on('change', publish);
  return () => management.close();
}
