import type { AddressInfo, Row, Snapshot, TypeInfo, Update } from '../protocol.js';
import { get, serverTime, setServerTime } from './client.js';

/** A telegram as the list holds it. */
export interface Line extends Row {
  name: string;
  /** The name of the device that sent it. */
  sender: string;
  words: string;
}

/** The page's copy of what the server knows. */
class Store {
  /** Oldest first. The array is replaced and never changed, so a paused list can keep the one that it has. */
  lines: readonly Line[] = [];
  addresses = new Map<number, AddressInfo>();
  types = new Map<string, TypeInfo>();
  /** Rises when the set of addresses changes. */
  addressVersion = 0;
  server: Omit<Snapshot, 'addresses'> | undefined;
  latest: Omit<Update, 'rows' | 'snapshot'> | undefined;
  /** From the last update, whether of the telegrams or of the rooms. */
  health: Pick<Update, 'link' | 'failing'> | undefined;
  /** Why the last request for updates failed, if it did. */
  lost: string | undefined;
  /** Telegrams from before the server was restarted. */
  #earlier: readonly Line[] = [];

  /** The time on the server's clock, which a phone's may not agree with. In a recording it stands at the end. */
  get now(): number {
    return this.latest?.link.mode === 'recording' ? this.latest.now : serverTime();
  }

  /** An individual address, with the name that the project gives its device. */
  sender(source: string): string {
    const name = this.server?.senders[source];
    return name ? `${source} (${name})` : source;
  }

  /** A subtype that the library does not list is read as its main type. */
  typeOf(dpt: string | undefined): TypeInfo | undefined {
    return dpt === undefined ? undefined : (this.types.get(dpt) ?? this.types.get(String(parseInt(dpt, 10))));
  }

  /** Keeps an address that the user opened, though it may never have been on the bus. */
  add(info: AddressInfo): void {
    const known = this.addresses.get(info.group);
    this.addresses.set(info.group, { ...info, last: known ? known.last : info.last });
    this.addressVersion++;
  }

  async refresh(): Promise<void> {
    const { rows, snapshot, ...latest } = await get<Update>('updates', { cursor: this.latest?.cursor ?? '' });
    if (latest.link.mode !== 'recording') setServerTime(latest.now);
    if (snapshot) await this.#restart(snapshot);
    this.latest = this.health = latest;
    if (rows.length === 0) return;
    this.lines = this.lines.concat(rows.map((row) => this.#take(row))).slice(-this.server!.mostRows);
  }

  async #restart({ addresses, ...server }: Snapshot): Promise<void> {
    if (server.run !== this.server?.run) {
      this.types = new Map((await get<TypeInfo[]>('types')).map((type) => [type.id, type]));
      this.#earlier = this.lines;
    }
    this.server = server;
    this.lines = this.#earlier;
    this.addresses = new Map(addresses.map((info) => [info.group, info]));
    this.addressVersion++;
  }

  #take(row: Row): Line {
    const { group, address } = row;
    if (group !== undefined && !this.addresses.has(group)) this.add({ group, address, name: '' });
    const info = group === undefined ? undefined : this.addresses.get(group);
    if (info && row.sets) info.last = row;
    const name = info?.name ?? '';
    const sender = this.server?.senders[row.source] ?? '';
    return {
      ...row,
      name,
      sender,
      words:
        `${name}\n${sender}\n${row.kind}\n${row.value ?? ''}\n${row.raw}\n${row.troubles ?? ''}`.toLowerCase(),
    };
  }
}

export const store = new Store();
