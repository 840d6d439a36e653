import { KnxError } from '../../common/errors';
import { formatGroupAddress, formatIndividualAddress } from '../../frames/address';
import type { LData } from '../../frames/cemi';
import type { Link } from '../../link/contracts';
import type { Credentials } from '../credentials';

// The bus confirms a secured telegram whoever sends it, but a device takes it only from a sender that ETS told it of.

function advice({ interfaces }: Credentials, group: number): string {
  const linked = interfaces.filter(({ address, groups }) => address && groups.has(group));
  const choice = linked.map(({ address }) => formatIndividualAddress(address)).join(' or ');
  return `link it to ${formatGroupAddress(group)} in ETS and export the keyring again${choice && `, or send as ${choice}`}`;
}

/** The source of a secured telegram: the link's own address where devices would rather take that. */
export function sourceOf(
  credentials: Credentials,
  { source, destination }: LData,
  { kind, address }: Pick<Link, 'kind' | 'address'>,
): number {
  if (address === undefined) return source;
  const { interfaces, senders, keyringGroups } = credentials;
  const linked =
    kind !== 'routing' && interfaces.some((one) => one.address === address && one.groups.has(destination));
  const betterKnown = keyringGroups.has(destination) && senders.has(address) && !senders.has(source);
  // A gateway fills in a source of 0.0.0, which would break the MAC.
  return source === 0 || linked || betterKnown ? address : source;
}

/** The error of a telegram that, by the keyring, no device would take. */
export function unknownSource(
  credentials: Credentials,
  { source, destination }: LData,
): KnxError | undefined {
  if (!credentials.keyringGroups.has(destination) || credentials.senders.has(source)) return undefined;
  const message = `the keyring does not list ${formatIndividualAddress(source)} as a sender, so devices would ignore its secured telegrams: ${advice(credentials, destination)}`;
  return new KnxError('NO_CREDENTIALS', message);
}

/** The warning for an interface that only the devices of its other addresses know. */
export function unlinkedSource(
  credentials: Credentials,
  { source, destination }: LData,
): KnxError | undefined {
  const entry = credentials.interfaces.find(({ address }) => address === source);
  if (!entry || entry.groups.has(destination) || !credentials.keyringGroups.has(destination))
    return undefined;
  const message = `${formatIndividualAddress(source)} is not linked to ${formatGroupAddress(destination)} in the keyring, so devices may ignore its secured telegrams: ${advice(credentials, destination)}`;
  return new KnxError('NO_CREDENTIALS', message);
}
