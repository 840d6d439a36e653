import { randomUUID } from 'node:crypto';
import { hex, printable } from '../common/text';
import type { Connection } from '../connection';
import type { Telegram } from '../connection/telegram';
import { resolveDpt } from '../dpt';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import { decode } from './decode';
import { Load } from './load';
import type { AddressInfo, Row, Series, Snapshot, Update } from './protocol';
import { Samples } from './samples';

export const MOST_ROWS = 10_000;
export const MOST_POINTS = 5000;

interface Entry {
  readonly row: Row;
  readonly data: Buffer;
  /** The row with its value, made when a page first asks. */
  decoded?: Row;
}

/** The monitor's memory of the bus. Recording takes constant time, and nothing in it waits for a browser. */
export class Recorder {
  readonly load = new Load();
  readonly #options: Connection['options'];
  readonly #run = randomUUID();
  readonly #ring: Entry[] = [];
  readonly #samples = new Samples();
  /** Every group address that was seen, with the telegram that last set it. */
  readonly #seen = new Map<number, Entry | undefined>();
  readonly #picked = new Map<number, string>();
  #count = 0;
  /** Counts the picks of a type, each of which outdates the rows that pages hold. */
  #revision = 0;

  constructor(options: Connection['options']) {
    this.#options = options;
  }

  record({ time, source, destination, service, data, secured, local }: Telegram): void {
    const row: Row = {
      time: time.getTime(),
      source,
      address: destination,
      kind: service.replace('GroupValue_', ''),
      raw: service === 'GroupValue_Read' ? '' : hex(data),
    };
    if (secured) row.secured = true;
    if (local) row.local = true;
    // A copy that does not keep a whole network buffer alive.
    const entry: Entry = { row, data: Buffer.alloc(data.length, data) };
    this.#ring[this.#count++ % MOST_ROWS] = entry;
    this.load.count(row.time);
    if (destination.includes('.') || !service.startsWith('GroupValue_')) return;

    const group = (row.group = parseGroupAddress(destination));
    if (service === 'GroupValue_Read') return void this.#seen.set(group, this.#seen.get(group));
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

  describe(group: number): AddressInfo {
    const { addressBook, addressStyle } = this.#options;
    const known = addressBook?.get(group);
    const last = this.#seen.get(group);
    return {
      group,
      address: formatGroupAddress(group, addressStyle ?? addressBook?.style),
      name: printable(known?.name ?? ''),
      ranges: known?.ranges.map(printable),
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

  series(group: number): Series {
    const dpt = this.#dptOf(group);
    if (dpt === undefined) return [[], []];
    // A plot needs its times in order, and the clock may have been set back.
    const samples = this.#samples.of(group, MOST_POINTS).sort((a, b) => a.time - b.time);
    return [
      samples.map(({ time }) => time / 1000),
      samples.map(({ data }) => decode(dpt, data, this.#options.timeZone).number ?? null),
    ];
  }

  #dptOf(group: number): string | undefined {
    return this.#picked.get(group) ?? this.#options.addressBook?.get(group)?.dpt ?? undefined;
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
    const listed = addressBook?.addresses.map(({ address }) => parseGroupAddress(address)) ?? [];
    const groups = new Set([...listed, ...this.#seen.keys(), ...this.#picked.keys()]);
    return {
      run: this.#run,
      readOnly,
      project: addressBook !== undefined,
      mostRows: MOST_ROWS,
      addresses: Array.from(groups, (group) => this.describe(group)),
    };
  }
}
