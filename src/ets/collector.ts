import { messageOf } from '../common/errors';
import { show } from '../common/text';
import { type AddressStyle, formatGroupAddress, parseGroupAddress } from '../frames/address';
import { AddressBook } from './address-book';
import { isDate, isDayNumber } from './dates';
import { commonDpt, parseDptList } from './dpt-id';
import { damaged } from './errors';
import { LIMITS, tooLarge } from './limits';
import type { Device, ImportWarning, ImportWarningCode, Room } from './model';
import { STYLES, styleOf } from './style';

/** A group address as a file spells it. */
export interface RawAddress {
  readonly address: string;
  readonly name: string;
  readonly description: string;
  readonly dpt: string;
  readonly ranges: readonly string[];
  readonly line: number | null;
}

export interface CollectedAddress extends Omit<RawAddress, 'address' | 'dpt'> {
  readonly address: number;
  dpt: string | null;
}

const ADDRESS_CELL = /[\t;,.]\d+\/\d+\/\d+[\t;,\n]/;
const ROW_INSIDE = /\n.*[\t;,]\d+\/\d+\/\d+[\t;,]{2}/;

const tidy = (text: string): string => text.trim().replaceAll('\r\n', '\n').normalize('NFC');

/** Gathers what a reader finds, and turns what is wrong with it into warnings. */
export class Collector {
  style: AddressStyle = 'three-level';
  readonly #entries = new Map<number, CollectedAddress>();
  readonly #warnings: ImportWarning[] = [];
  readonly #listening: (readonly number[])[] = [];
  #skipped = 0;

  get size(): number {
    return this.#entries.size;
  }

  /** Why the first skipped row was skipped. */
  get firstBadRow(): string | undefined {
    const warning = this.#warnings.find(({ code }) => code === 'BAD_ROW' || code === 'DUPLICATE_ADDRESS');
    return warning && (warning.line === null ? warning.message : `line ${warning.line}: ${warning.message}`);
  }

  warn(code: ImportWarningCode, line: number | null, message: string): void {
    this.#warnings.push({ code, message, line });
  }

  skip(line: number | null, reason: string, code: ImportWarningCode = 'BAD_ROW'): void {
    if (++this.#skipped > LIMITS.badRows) {
      throw damaged(`more than ${LIMITS.badRows} rows are bad, the first being ${this.firstBadRow}`);
    }
    this.warn(code, line, reason);
  }

  add(raw: RawAddress): CollectedAddress | undefined {
    const address = this.#numberOf(raw);
    if (address === undefined) return undefined;
    const { line, ranges } = raw;
    const name = tidy(raw.name);
    const entry: CollectedAddress = {
      address,
      name,
      description: tidy(raw.description),
      dpt: null,
      ranges,
      line,
    };
    entry.dpt = this.#dptOf(raw.dpt, entry);
    this.#entries.set(address, entry);
    return entry;
  }

  /** Adds the addresses of an export, whose style shows only in how most of them are written. */
  addAll(raws: readonly RawAddress[]): void {
    const styles = raws.map(({ address }) => (isDate(address) ? undefined : styleOf(address)));
    const count = (style: AddressStyle): number => styles.filter((other) => other === style).length;
    // A spreadsheet turns some addresses into day numbers, which would pass for free-style addresses.
    const candidates = STYLES.filter((style) => style !== 'free' && count(style) > 0);
    if (candidates.length > 0) this.style = candidates.sort((a, b) => count(a) - count(b)).at(-1)!;
    else if (count('free') > 0) this.style = 'free';
    raws.forEach((raw, index) => {
      if ((raw.name.includes('\n') && ADDRESS_CELL.test(raw.name)) || ROW_INSIDE.test(raw.description)) {
        const last = (raw.line ?? 0) + (raw.name + raw.description).split('\n').length - 1;
        this.skip(
          raw.line,
          `skipped the rows up to line ${last}: a stray quotation mark makes them one cell`,
        );
      } else if (isDate(raw.address)) {
        this.skip(
          raw.line,
          `skipped ${show(raw.name)}: a spreadsheet has turned its address into the date ${show(raw.address)}`,
        );
      } else if (styles[index] !== undefined && styles[index] !== this.style) {
        const hint = isDayNumber(raw.address) ? '; a spreadsheet may have made a date of it' : '';
        this.skip(
          raw.line,
          `skipped ${show(raw.name)}: ${show(raw.address)} is not a ${this.style} address like the others${hint}`,
        );
      } else this.add(raw);
    });
  }

  /** Notes that the object of an address also obeys others. What was not added as an address is left out. */
  addListening(address: number, others: readonly number[]): void {
    const known = [...new Set(others)].filter((other) => other !== address && this.#entries.has(other));
    if (this.#entries.has(address) && known.length > 0) this.#listening.push([address, ...known]);
  }

  label({ address, name }: CollectedAddress): string {
    return `${formatGroupAddress(address, this.style)} ${show(name)}`;
  }

  finish(building: { devices?: readonly Device[]; rooms?: readonly Room[] } = {}): AddressBook {
    const entries = [...this.#entries.values()].map((entry) => {
      const { address, name, dpt, description, ranges, line } = entry;
      const shown = formatGroupAddress(address, this.style);
      if (dpt === null) this.warn('NO_DPT', line, `${shown} has no datapoint type`);
      else if (!dpt.includes('.')) this.warn('NO_SUBTYPE', line, `${shown} has only the main type ${dpt}`);
      return { address, name, dpt, description, ranges };
    });
    const warnings = this.#warnings.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
    const listening = this.#listening.map((numbers) => {
      const [address, ...listensTo] = numbers.map((number) => formatGroupAddress(number, this.style));
      return { address: address!, listensTo };
    });
    const details = listening.length > 0 && { details: { devices: [], functions: [], listening } };
    return new AddressBook(entries, { ...details, ...building, style: this.style, warnings });
  }

  #numberOf({ address: text, name, line }: RawAddress): number | undefined {
    let address: number;
    try {
      address = parseGroupAddress(text);
    } catch (error) {
      this.skip(line, `skipped ${show(name)}: ${messageOf(error)}`);
      return undefined;
    }
    const earlier = this.#entries.get(address);
    if (earlier) {
      const where = earlier.line === null ? '' : ` on line ${earlier.line}`;
      this.skip(
        line,
        `skipped ${show(name)}: its address is ${this.label(earlier)}${where}`,
        'DUPLICATE_ADDRESS',
      );
    } else if (address === 0) {
      this.skip(line, `skipped ${show(name)}: ${text.trim()} is the broadcast address`);
    }
    return earlier || address === 0 ? undefined : address;
  }

  #dptOf(text: string, entry: CollectedAddress): string | null {
    const types = parseDptList(text);
    if (!types) {
      const hint = /^[\d.,]+$/.test(text) ? '; a spreadsheet may have changed it as a number' : '';
      const message = `${this.label(entry)}: ${show(text)} is not a datapoint type such as DPST-9-1 or 9.001${hint}`;
      this.warn('BAD_DPT', entry.line, message);
      return null;
    }
    const common = commonDpt(types);
    if (types.every((type) => type === common)) return common;
    // ETS lists the types of the linked objects first, and the address's own last.
    const dpt = common === null ? null : types.at(-1)!;
    const outcome = dpt === null ? 'left untyped' : `took the last, ${dpt}`;
    this.warn('CONFLICTING_DPT', entry.line, `${this.label(entry)} has the types ${show(text)}; ${outcome}`);
    return dpt;
  }
}

/** The ranges with one more inside. The addresses of a range share the result. */
export function nested(outer: readonly string[], name: string): readonly string[] {
  if (outer.length >= LIMITS.treeDepth)
    throw tooLarge(`more than ${LIMITS.treeDepth} levels of ranges or rooms`);
  return Object.freeze([...outer, tidy(name)]);
}
