import { KnxError } from '../common/errors';
import { check } from '../common/options';
import { show } from '../common/text';
import { type AddressStyle, formatGroupAddress, parseGroupAddress } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { normalizeDpt } from './dpt-id';
import type {
  AddressEntry,
  BuildingFunction,
  Device,
  GroupAddress,
  ImportWarning,
  ProjectDetails,
  Room,
} from './model';
import { fullName, NameIndex } from './names';
import { STYLES, styleOf } from './style';

const MOST_CANDIDATES_SHOWN = 10;
const ENTRY_FIELDS = ['address', 'name', 'dpt', 'description', 'ranges'];
// Text that was meant as an address, however badly.
const ADDRESS_LIKE = /^[\d\s/.-]*$/;

export interface AddressBookOptions {
  /** How addresses are shown. By default, as the first entry is written. */
  readonly style?: AddressStyle;
  readonly devices?: readonly Device[];
  readonly rooms?: readonly Room[];
  readonly details?: ProjectDetails;
  readonly warnings?: readonly ImportWarning[];
}

function checkEntry(entry: AddressEntry): void {
  const refuse = (reason: string): never => {
    throw new KnxError('INVALID_ARGUMENT', `invalid address book entry ${show(entry)}: ${reason}`);
  };
  if (typeof entry !== 'object' || entry === null) refuse('expected { address, name, dpt }');
  const unknown = Object.keys(entry).find((key) => !ENTRY_FIELDS.includes(key));
  if (unknown !== undefined) refuse(`unknown field ${show(unknown)}; there are: ${ENTRY_FIELDS.join(', ')}`);
  const { name, description = '', ranges = [] } = entry;
  if (typeof name !== 'string') refuse('name must be a string');
  if (typeof description !== 'string') refuse('description must be a string');
  if (!Array.isArray(ranges) || ranges.some((range) => typeof range !== 'string')) {
    refuse('ranges must be an array of strings');
  }
}

function dptOf({ dpt, name }: AddressEntry): string | null {
  if (dpt === undefined || dpt === null) return null;
  const id = typeof dpt === 'string' ? normalizeDpt(dpt) : undefined;
  if (id !== undefined) return id;
  throw new KnxError(
    'UNKNOWN_DPT',
    `the type of ${show(name)} is ${show(dpt)}; expected text such as '9.001'`,
  );
}

function ambiguous(text: string, candidates: readonly GroupAddress[], asAddress?: string): KnxError {
  const shown = candidates
    .slice(0, MOST_CANDIDATES_SHOWN)
    .map((entry) => `${entry.address} ${show(fullName(entry))}`);
  if (candidates.length > shown.length) shown.push(`${candidates.length - shown.length} more`);
  if (asAddress) shown.push(`the address ${asAddress}`);
  const advice = asAddress ? 'use a three-level address' : 'use the address, or the name with its ranges';
  return new KnxError('AMBIGUOUS_NAME', `${show(text)} could be ${shown.join(', or ')}: ${advice}`, {
    details: { candidates },
  });
}

/** The group addresses of a building, by address and by name. `loadAddressBook` makes one from an ETS file. */
export class AddressBook implements AddressDirectory {
  readonly style: AddressStyle;
  /** In ascending order. */
  readonly addresses: readonly GroupAddress[];
  readonly devices: readonly Device[];
  readonly rooms: readonly Room[];
  readonly functions: readonly BuildingFunction[];
  /** The same devices and functions, with their objects, channels and programs. */
  readonly details: ProjectDetails;
  readonly warnings: readonly ImportWarning[];
  readonly #byNumber = new Map<number, GroupAddress>();
  #names: NameIndex | undefined;

  constructor(entries: Iterable<AddressEntry>, options: AddressBookOptions = {}) {
    if (typeof entries !== 'object' || entries === null || !(Symbol.iterator in entries)) {
      throw new KnxError('INVALID_ARGUMENT', `expected an array of entries, not ${show(entries)}`);
    }
    check.keys(options, ['style', 'devices', 'rooms', 'details', 'warnings']);
    if (options.style !== undefined && !STYLES.includes(options.style)) {
      throw new KnxError('INVALID_OPTION', `style is ${show(options.style)}; expected ${STYLES.join(', ')}`);
    }
    for (const key of ['devices', 'rooms', 'warnings'] as const) {
      if (!Array.isArray(options[key] ?? [])) throw new KnxError('INVALID_OPTION', `${key} must be an array`);
    }
    const { details = { devices: [], functions: [] } } = options;
    if (!Array.isArray(details?.devices) || !Array.isArray(details.functions)) {
      throw new KnxError('INVALID_OPTION', 'details must be { devices, functions }, each an array');
    }
    if (!Array.isArray(details.listening ?? []))
      throw new KnxError('INVALID_OPTION', 'details.listening must be an array');
    const list = [...entries];
    const first = list[0]?.address;
    this.style = options.style ?? (typeof first === 'string' ? styleOf(first) : undefined) ?? 'three-level';
    for (const entry of list) this.#add(entry);
    this.addresses = Object.freeze([...this.#byNumber].sort(([a], [b]) => a - b).map(([, entry]) => entry));
    this.devices = options.devices ?? [];
    this.rooms = options.rooms ?? [];
    this.functions = this.rooms.flatMap((room) => room.functions);
    this.details = details;
    this.warnings = options.warnings ?? [];
  }

  /** The entry of a group address, given in any style or as its number. For a name, `resolve` it first. */
  get(address: string | number): GroupAddress | undefined {
    const known = typeof address === 'number' ? this.#byNumber.get(address) : undefined;
    return known ?? this.#byNumber.get(parseGroupAddress(address));
  }

  /**
   * The number of a group address or of a name. A well-formed address need not be in the book.
   * Throws `INVALID_ADDRESS`, `UNKNOWN_NAME` (`details.suggestions`) or `AMBIGUOUS_NAME` (`details.candidates`).
   */
  resolve(addressOrName: string | number): number {
    if (typeof addressOrName !== 'string') return parseGroupAddress(addressOrName);
    const text = addressOrName;
    const style = styleOf(text);
    const number = style && this.#parse(text);
    // These can always be used, whatever the names are.
    if (number !== undefined && style === 'three-level') return number;
    if (number !== undefined && style === this.style && this.#byNumber.has(number)) return number;

    this.#names ??= new NameIndex(this.addresses);
    const found = this.#names.find(text);
    if (number !== undefined) {
      // Hotel room "101" must not become 0/0/101 in silence.
      if (found.every((entry) => entry === this.#byNumber.get(number))) return number;
      throw ambiguous(text, found, formatGroupAddress(number));
    }
    if (found.length > 1) throw ambiguous(text, found);
    if (found[0]) return parseGroupAddress(found[0].address);
    if (ADDRESS_LIKE.test(text)) return parseGroupAddress(text);
    const suggestions = this.#names.near(text);
    const hint = suggestions.length > 0 ? `; did you mean ${suggestions.map(show).join(' or ')}?` : '';
    throw new KnxError('UNKNOWN_NAME', `no group address is named ${show(text)}${hint}`, {
      details: { suggestions },
    });
  }

  // "1/300/2" has the form of an address, and may still be a name.
  #parse(text: string): number | undefined {
    try {
      return parseGroupAddress(text);
    } catch {
      return undefined;
    }
  }

  #add(entry: AddressEntry): void {
    checkEntry(entry);
    const number = parseGroupAddress(entry.address);
    const address = formatGroupAddress(number, this.style);
    if (this.#byNumber.has(number)) {
      throw new KnxError('INVALID_ARGUMENT', `the address book has two entries for ${address}`);
    }
    const { name, description = '', ranges = [] } = entry;
    const kept = Object.isFrozen(ranges) ? ranges : Object.freeze([...ranges]);
    this.#byNumber.set(
      number,
      Object.freeze({ address, name, dpt: dptOf(entry), description, ranges: kept }),
    );
  }
}
