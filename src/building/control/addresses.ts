import { actsAgain, isEvent, onlyGivesOrders } from '../../dpt/traits';
import { parseGroupAddress } from '../../frames/address';
import type { AddressDescription, CommandDescription } from '../../devices/description';
import type { Member } from './members';

type Dpt = string | null | undefined;

/** The addresses of a button, and those of a device's commands with one of these effects. */
function acting(
  { button, description }: Member,
  ...effects: CommandDescription['effect'][]
): readonly AddressDescription[] {
  if (button) return description.addresses;
  const shown = description.parts.flatMap((part) => (part.settable ? part.addresses : []));
  const all = description.commands.flatMap(({ effect, addresses }) =>
    effects.includes(effect) ? addresses : [],
  );
  // A cover without a move address is opened through its position, which is a state.
  return all.filter(({ option }) => option === 'ga' || !shown.some((each) => each.option === option));
}

const numbersOf = (addresses: readonly AddressDescription[]): Set<number> =>
  new Set(addresses.map(({ address }) => parseGroupAddress(address)));

/** What a group address is like, by its type and by what the devices do with it. */
export class AddressUses {
  readonly #guarded: ReadonlySet<number>;
  readonly #steps: ReadonlySet<number>;
  readonly #events: ReadonlySet<number>;
  readonly #commands: ReadonlySet<number>;
  readonly #statuses: ReadonlySet<number>;

  constructor(members: readonly Member[]) {
    const all = members.flatMap(({ description }) => description.addresses);
    const guarded = members.flatMap((member) => (member.guarded ? member.description.addresses : []));
    this.#guarded = numbersOf(guarded.filter(({ role }) => role !== 'status'));
    this.#steps = numbersOf(members.flatMap((member) => acting(member, 'step')));
    this.#events = numbersOf(members.flatMap((member) => acting(member, 'step', 'action')));
    this.#commands = numbersOf(all.filter(({ role }) => role !== 'status'));
    this.#statuses = numbersOf(all.filter(({ role }) => role === 'status'));
  }

  /** A guarded device takes commands there. */
  isGuarded(address: number): boolean {
    return this.#guarded.has(address);
  }

  /** Whether one of these commands may move a guarded device. A central switch is none itself, but one may listen to it. */
  reachGuarded(commands: readonly CommandDescription[]): boolean {
    return commands.some(({ addresses }) =>
      addresses.some(({ address }) => this.isGuarded(parseGroupAddress(address))),
    );
  }

  /** A telegram to it acts twice if it arrives twice. Bytes without a type may do so too. */
  actsAgain(address: number, dpt: Dpt): boolean {
    return !dpt || actsAgain(dpt) || this.#steps.has(address);
  }

  /** Its telegrams are things that happen, and no state. */
  carriesEvents(address: number, dpt: Dpt): boolean {
    return isEvent(dpt) || this.#events.has(address);
  }

  /** It may be read unasked. An actuator may take the answer on any other address for a command. */
  isReadable(address: number, dpt: Dpt): boolean {
    if (address === 0 || onlyGivesOrders(dpt) || this.#steps.has(address)) return false;
    return this.#statuses.has(address) || !this.#commands.has(address);
  }
}
