import { randomUUID } from 'node:crypto';
import { hex, printable } from '../../common/text';
import type { Telegram } from '../../connection/telegram';
import { resolveDpt } from '../../dpt';
import { formatGroupAddress, parseGroupAddress } from '../../frames/address';
import type { AddressDirectory } from '../../frames/directory';
import { BusLoad } from '../../frames/bus-load';
import {
  deviceNames,
  troublesOf,
  type BusFrame,
  type DataFrame,
  type DecodeOptions,
} from '../../recording/decode';
import { decode } from './decode';
import type { AddressInfo, LoadSeries, Row, Series, Snapshot, Update } from './protocol';
import { Samples } from './samples';

export const MOST_ROWS = 10_000;
export const MOST_POINTS = 5000;

const NO_DATA = Buffer.alloc(0);

interface Entry {
  readonly row: Row;
  readonly data: Buffer;
  /** The row with its value, made when a page first asks. */
  decoded?: Row;
}

/** The monitor's memory of the bus. Recording takes constant time, and nothing in it waits for a browser. */
export class History {
  readonly #options: DecodeOptions;
  readonly #run = randomUUID();
  readonly #ring: Entry[] = [];
  readonly #samples = new Samples();
  /** Every group address that was seen, with the telegram that last set it. */
  readonly #seen = new Map<number, Entry | undefined>();
  readonly #picked = new Map<number, string>();
  #ofDevices: AddressDirectory | undefined;
  #load: BusLoad | undefined;
  /** In a recording, the time of its latest frame. */
  #end: number | undefined;
  #count = 0;
  /** Counts the picks of a type, each of which outdates the rows that pages hold. */
  #revision = 0;

  /** With `past` it holds a recording, and its clock stands at the last frame. */
  constructor(options: DecodeOptions, tense: 'present' | 'past' = 'present') {
    this.#options = options;
    if (tense === 'present') this.#load = new BusLoad();
    else this.#end = 0;
  }

  get now(): number {
    return this.#end ?? Date.now();
  }

  /** How many rows there have been. */
  get count(): number {
    return this.#count;
  }

  /** Counts a frame towards the load of the bus, whether or not it is listed. */
  measure({ kind, size, time }: BusFrame): void {
    if (this.#end !== undefined) this.#end = time.getTime();
    this.#load ??= new BusLoad(time.getTime());
    if (kind !== 'acknowledgement' && size > 0) this.#load.count(size, time.getTime());
  }

  load(): LoadSeries {
    // The last second of a recording is over.
    const samples = this.#load?.samples(undefined, this.now + (this.#end === undefined ? 0 : 1000)) ?? [];
    return [
      samples.map(({ second }) => second),
      samples.map(({ telegrams }) => telegrams),
      samples.map(({ percent }) => Math.round(percent * 10) / 10),
    ];
  }

  record(frame: Telegram | BusFrame): void {
    const { time, service } = frame;
    const fields: Partial<Omit<DataFrame, 'kind'>> = frame;
    const { source = '', destination = '', data = fields.raw ?? NO_DATA, secured, local, failed } = fields;
    const row: Row = {
      time: time.getTime(),
      source,
      address: destination,
      kind: service.replace('GroupValue_', ''),
      raw: service === 'GroupValue_Read' ? '' : hex(data),
    };
    if (secured) row.secured = true;
    if (local) row.local = true;
    const troubles = troublesOf(frame);
    if (troubles) row.troubles = printable(troubles);
    // A copy that does not keep a whole network buffer alive.
    const entry: Entry = { row, data: Buffer.alloc(data.length, data) };
    this.#ring[this.#count++ % MOST_ROWS] = entry;
    if (destination.includes('.') || !service.startsWith('GroupValue_')) return;

    const group = (row.group = parseGroupAddress(destination));
    if (service === 'GroupValue_Read' || failed) return void this.#seen.set(group, this.#seen.get(group));
    row.sets = true;
    this.#seen.set(group, entry);
    this.#samples.add(group, row.time, data);
  }

  /** What happened after `cursor`; everything, if that can no longer be told. */
  since(cursor: string, readOnly: boolean): Pick<Update, 'cursor' | 'rows' | 'snapshot'> {
    const epoch = `${this.#run}.${this.#revision}.`;
    const oldest = Math.max(0, this.#count - MOST_ROWS);
    const given = cursor.startsWith(epoch) ? Number(cursor.slice(epoch.length)) : NaN;
    const usable = Number.isInteger(given) && given >= oldest && given <= this.#count;
    const rows: Row[] = [];
    for (let index = usable ? given : oldest; index < this.#count; index++)
      rows.push(this.#decoded(this.#ring[index % MOST_ROWS]!));
    return { cursor: epoch + this.#count, rows, snapshot: usable ? undefined : this.#snapshot(readOnly) };
  }

  /** Those of the project, and those that were seen or given a type. */
  addresses(): AddressInfo[] {
    const listed =
      (this.#options.addressBook ?? this.#ofDevices)?.addresses.map(({ address }) =>
        parseGroupAddress(address),
      ) ?? [];
    const groups = new Set([...listed, ...this.#seen.keys(), ...this.#picked.keys()]);
    return Array.from(groups, (group) => this.describe(group));
  }

  describe(group: number): AddressInfo {
    const { addressBook, addressStyle } = this.#options;
    const known = addressBook?.get(group);
    const named = known ?? this.#ofDevices?.get(group);
    const last = this.#seen.get(group);
    return {
      group,
      address: formatGroupAddress(group, addressStyle ?? addressBook?.style),
      name: printable(named?.name ?? ''),
      ranges: (addressBook ? known : named)?.ranges.map(printable),
      dpt: this.#dptOf(group),
      projectDpt: known?.dpt ?? undefined,
      last: last && this.#decoded(last),
    };
  }

  /** Reads an address by another type, its past included; `null` goes back to the project's. */
  pick(group: number, dpt: string | null): void {
    if (dpt === null) this.#picked.delete(group);
    else this.#picked.set(group, resolveDpt(dpt).id);
    this.#revision++;
  }

  /** Takes the names and types that the building's devices give, for where the project gives none. */
  useDevices(book: AddressDirectory): void {
    this.#ofDevices = book;
    this.#revision++;
  }

  series(group: number, dpt = this.#dptOf(group)): Series {
    if (dpt === undefined) return [[], []];
    // A plot needs its times in order, and the clock may have been set back.
    const samples = this.#samples.of(group, MOST_POINTS).sort((a, b) => a.time - b.time);
    return [
      samples.map(({ time }) => time / 1000),
      samples.map(({ data }) => decode(dpt, data, this.#options.timeZone).number ?? null),
    ];
  }

  #dptOf(group: number): string | undefined {
    return (
      this.#picked.get(group) ??
      this.#options.addressBook?.get(group)?.dpt ??
      this.#ofDevices?.get(group)?.dpt ??
      undefined
    );
  }

  #decoded(entry: Entry): Row {
    const { row, data } = entry;
    const dpt = row.group === undefined ? undefined : this.#dptOf(row.group);
    if (dpt === undefined) return row;
    if (entry.decoded?.dpt !== dpt)
      entry.decoded = { ...row, dpt, ...(row.sets && decode(dpt, data, this.#options.timeZone)) };
    return entry.decoded;
  }

  #snapshot(readOnly: boolean): Snapshot {
    const { addressBook } = this.#options;
    const senders = addressBook ? [...deviceNames(addressBook)] : [];
    return {
      run: this.#run,
      readOnly,
      project: addressBook !== undefined,
      mostRows: MOST_ROWS,
      addresses: this.addresses(),
      senders: Object.fromEntries(senders.map(([address, name]) => [String(address), printable(name)])),
    };
  }
}
