import type { CemiMessage } from '../../connection/cemi';
import { resolveDpt, type DatapointType } from '../../dpt';
import { L_BUSMON_IND } from '../../frames/busmon';
import type { AddressDirectory } from '../../frames/directory';
import { describe, type BusFrame } from '../../recording/decode';
import { say } from '../say';
import { csvHeader, decodedAs, telegramCsv, telegramJson, telegramLines } from '../telegram-output';
import { filterOf, type FilterFlags } from './filter';

export interface ViewFlags extends FilterFlags {
  dpt?: string;
  json?: boolean;
  csv?: boolean;
  count?: number;
  from?: string[];
}

/** What the monitor makes of each message: it decodes, filters, counts and formats, as the flags say. */
export class View {
  /** That of the project. */
  readonly book: AddressDirectory | undefined;
  /** What gives names and types: the project, or else the building file. */
  readonly names: AddressDirectory | undefined;
  readonly #flags: ViewFlags;
  readonly #passes: (frame: BusFrame) => boolean;
  readonly #type: DatapointType | undefined;
  #line: (frame: BusFrame) => string;
  #left: number;
  #toldOfSecurity = false;

  constructor(patterns: string[], flags: ViewFlags, book: AddressDirectory | undefined, names = book) {
    this.book = book;
    this.names = names;
    this.#flags = flags;
    this.#passes = filterOf(patterns, flags, names);
    this.#type = flags.dpt === undefined ? undefined : resolveDpt(flags.dpt);
    this.#line = flags.json ? telegramJson : telegramLines(names, { dates: flags.from !== undefined });
    this.#left = flags.count ?? Infinity;
  }

  /** Whether `--count` has been reached. */
  get done(): boolean {
    return this.#left === 0;
  }

  /** What comes before the first line. The CSV of a bus monitor has more columns. */
  begin(first: CemiMessage | 'busMonitor' | undefined): string {
    if (!this.#flags.csv) return '';
    const wire = first === 'busMonitor' || first?.cemi[0] === L_BUSMON_IND;
    this.#line = (frame) => telegramCsv(frame, wire);
    return csvHeader(wire);
  }

  decode(message: CemiMessage): BusFrame {
    const frame = describe(message, { addressBook: this.names });
    return this.#type && frame.kind === 'data' ? decodedAs(frame, this.#type) : frame;
  }

  /** Whether the frame is to be shown. Every frame must be offered, in order. */
  admits(frame: BusFrame): boolean {
    if (this.done || !this.#passes(frame)) return false;
    this.#left--;
    if (frame.service === 'SecureService' && frame.kind === 'data' && !frame.destination.includes('.'))
      this.#tellOfSecurity(frame.destination);
    return true;
  }

  line(frame: BusFrame): string {
    return this.#line(frame);
  }

  #tellOfSecurity(address: string): void {
    if (this.#toldOfSecurity || address === '0/0/0') return;
    this.#toldOfSecurity = true;
    const advice = this.#flags.from
      ? 'the recording does not hold their values'
      : 'to see their values, pass a --keyring from ETS that has its key';
    say(`knxwire: telegrams to ${address} are encrypted with KNX Data Secure: ${advice}`);
  }
}
