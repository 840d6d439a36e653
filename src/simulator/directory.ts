import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { formatGroupAddress, parseGroupAddress, type AddressStyle } from '../frames/address';
import type { AddressDirectory, GroupAddressInfo } from '../frames/directory';

const MOST_SUGGESTIONS = 3;
// Text that was meant as an address, however badly.
const ADDRESS_LIKE = /^[\d\s/.-]*$/;

const wordsOf = (name: string): string[] => name.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
const keyOf = (name: string): string => name.trim().toLowerCase();

/** The names and types of the virtual values, laid over the user's address book. */
export class Directory implements AddressDirectory {
  readonly style: AddressStyle;
  readonly #book: AddressDirectory | undefined;
  readonly #own = new Map<number, GroupAddressInfo>();
  #sorted: readonly GroupAddressInfo[] | undefined;

  constructor(book: AddressDirectory | undefined) {
    this.#book = book;
    this.style = book?.style ?? 'three-level';
  }

  get addresses(): readonly GroupAddressInfo[] {
    if (this.#sorted) return this.#sorted;
    const listed =
      this.#book?.addresses.map((info) => [parseGroupAddress(info.address), info] as const) ?? [];
    const all = [...new Map([...listed, ...this.#own])].sort(([a], [b]) => a - b);
    return (this.#sorted = Object.freeze(all.map(([, info]) => info)));
  }

  get(address: string | number): GroupAddressInfo | undefined {
    const isNumber = typeof address === 'number' && (address & 0xffff) === address;
    const number = isNumber ? address : parseGroupAddress(address);
    return this.#own.get(number) ?? this.#book?.get(number);
  }

  resolve(addressOrName: string | number): number {
    if (typeof addressOrName !== 'string' || ADDRESS_LIKE.test(addressOrName)) {
      return this.#book ? this.#book.resolve(addressOrName) : parseGroupAddress(addressOrName);
    }
    const key = keyOf(addressOrName);
    const named = (info: GroupAddressInfo): boolean => keyOf(info.name) === key;
    if (![...this.#own.values()].some(named))
      return this.#book?.resolve(addressOrName) ?? this.#unknown(addressOrName);
    const candidates = this.addresses.filter(named);
    if (candidates.length === 1) return parseGroupAddress(candidates[0]?.address);
    const addresses = candidates.map(({ address }) => address).join(' or ');
    throw new KnxError('AMBIGUOUS_NAME', `${show(addressOrName)} could be ${addresses}: use the address`, {
      details: { candidates },
    });
  }

  add(number: number, dpt: string, name?: string, ranges?: readonly string[]): void {
    const address = formatGroupAddress(number, this.style);
    const listed = this.#book?.get(number);
    this.#own.set(
      number,
      Object.freeze({
        address,
        name: name ?? listed?.name ?? address,
        dpt,
        ranges: ranges ?? listed?.ranges ?? [],
      }),
    );
    this.#sorted = undefined;
  }

  remove(number: number): void {
    this.#own.delete(number);
    this.#sorted = undefined;
  }

  #unknown(text: string): never {
    const stems = wordsOf(text).map((word) => word.slice(0, 3));
    const likeness = (name: string): number =>
      wordsOf(name).filter((word) => stems.includes(word.slice(0, 3))).length;
    const suggestions = this.addresses
      .map(({ name }) => name)
      .filter(likeness)
      .sort((a, b) => likeness(b) - likeness(a) || a.length - b.length)
      .slice(0, MOST_SUGGESTIONS);
    const hint = suggestions.length > 0 ? `; did you mean ${suggestions.map(show).join(' or ')}?` : '';
    throw new KnxError('UNKNOWN_NAME', `no group address is named ${show(text)}${hint}`, {
      details: { suggestions },
    });
  }
}
