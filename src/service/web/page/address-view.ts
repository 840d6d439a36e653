import type { AddressInfo } from '../protocol.js';
import { byId, setText } from './dom.js';
import { count, duration, plural, valueOf } from './format.js';
import type { Inspector } from './inspector.js';
import { List, type RowView } from './list.js';
import { matcher } from './search.js';
import type { Store } from './store.js';
import { SweepBar } from './sweep-bar.js';

interface Range {
  readonly title: string;
  readonly members: Member[];
  /** How many of them pass the filters. */
  matches: number;
}

interface Member {
  readonly info: AddressInfo;
  readonly words: string;
}

/** Milliseconds for which a new value stands out. */
const FRESH = 1500;

/** The current value of every address, under the project's ranges. */
export class AddressView {
  readonly #store: Store;
  readonly #inspector: Inspector;
  readonly #list: List<Range | AddressInfo>;
  readonly #search = byId<HTMLInputElement>('address-search');
  readonly #onlySeen = byId<HTMLInputElement>('only-seen');
  readonly #bar: SweepBar;
  readonly #collapsed = new Set<string>();
  #ranges = new Map<string, Range>();
  #version = -1;

  constructor(store: Store, inspector: Inspector) {
    this.#store = store;
    this.#inspector = inspector;
    this.#list = new List<Range | AddressInfo>(byId('address-list'), {
      view: (item) => ('members' in item ? this.#viewRange(item) : this.#viewAddress(item)),
      open: (item) => {
        if (!('members' in item)) return inspector.open(item.group, item.address);
        if (!this.#collapsed.delete(item.title)) this.#collapsed.add(item.title);
        this.draw();
      },
    });
    byId('address-filters').addEventListener('input', () => {
      // A match must not hide in a folded range.
      this.#collapsed.clear();
      this.#list.toTop();
      this.draw();
    });
    this.#bar = new SweepBar(byId('address-sweep'), store, ['address', 'addresses']);
    byId('read-all').addEventListener(
      'click',
      () => void this.#bar.ask(this.#reading ? 'read-all/stop' : 'read-all'),
    );
    byId('fold').addEventListener('click', () => {
      if (this.#collapsed.size > 0) this.#collapsed.clear();
      else for (const title of this.#ranges.keys()) this.#collapsed.add(title);
      this.draw();
    });
  }

  get #reading(): boolean {
    return this.#store.latest?.sweep?.state === 'running';
  }

  draw(): void {
    this.#bar.show(this.#store.latest?.sweep);
    byId('read-all').hidden = this.#store.server?.readOnly ?? true;
    setText(byId('read-all'), this.#reading ? 'Stop' : 'Read all');
    if (this.#version !== this.#store.addressVersion) this.#regroup();
    const passes = this.#filter();
    const items: (Range | AddressInfo)[] = [];
    let matches = 0;
    for (const range of this.#ranges.values()) {
      const members = range.members.filter(passes);
      matches += range.matches = members.length;
      if (members.length > 0) items.push(range);
      if (!this.#collapsed.has(range.title)) for (const { info } of members) items.push(info);
    }
    this.#list.show(items);

    const { size } = this.#store.addresses;
    const part = matches < size ? `${count(matches)} of ` : '';
    const hint = this.#store.server?.project === false ? ' · start with --project for names and types' : '';
    setText(byId('address-count'), part + plural(size, 'address', 'addresses') + hint);
    setText(byId('fold'), this.#collapsed.size > 0 ? 'Unfold all' : 'Fold all');
    const empty = size === 0 ? 'Addresses appear here as they are used on the bus.' : 'No address matches.';
    setText(byId('address-empty'), matches === 0 ? empty : '');
  }

  #filter(): (member: Member) => boolean {
    const query = this.#search.value;
    const onlySeen = this.#onlySeen.checked;
    const found = matcher(query);
    return ({ info: { address, last }, words }) =>
      (!onlySeen || last !== undefined) &&
      (query === '' ||
        found({ address, source: last?.source, words: `${words}\n${last?.value?.toLowerCase() ?? ''}` }));
  }

  #titleOf({ ranges, group }: AddressInfo): string {
    if (ranges?.length) return ranges.join(' › ');
    if (!ranges && this.#store.server?.project) return 'Not in the project';
    return `Main group ${group >> 11}`;
  }

  #regroup(): void {
    this.#version = this.#store.addressVersion;
    const before = this.#ranges;
    for (const range of before.values()) range.members.length = 0;
    this.#ranges = new Map();
    const listedFirst = (a: AddressInfo, b: AddressInfo): number =>
      Number(!a.ranges) - Number(!b.ranges) || a.group - b.group;
    for (const info of [...this.#store.addresses.values()].sort(listedFirst)) {
      const title = this.#titleOf(info);
      // The same object as before, so that the list keeps its place.
      const range = this.#ranges.get(title) ?? before.get(title) ?? { title, members: [], matches: 0 };
      this.#ranges.set(title, range);
      range.members.push({ info, words: `${title}\n${info.name}\n${info.dpt ?? ''}`.toLowerCase() });
    }
  }

  #viewRange({ title, matches }: Range): RowView {
    return {
      cells: { title, size: count(matches) },
      className: 'range',
      expanded: !this.#collapsed.has(title),
    };
  }

  #viewAddress({ group, address, name, dpt = '', last }: AddressInfo): RowView {
    const age = last ? this.#store.now - last.time : Infinity;
    return {
      cells: {
        address,
        name,
        type: dpt,
        value: last ? valueOf(last) : '',
        raw: last?.raw ?? '',
        source: last?.source ?? '',
        age: last ? duration(age) : '–',
      },
      className: [
        age < FRESH ? 'fresh' : '',
        last?.error ? 'invalid' : '',
        group === this.#inspector.group ? 'selected' : '',
      ].join(' '),
    };
  }
}
