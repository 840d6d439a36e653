import type { VNode } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import type { AddressInfo, SweepProgress } from '../../protocol.js';
import { count, duration, plural, valueOf } from '../format.js';
import { matcher } from '../search.js';
import { store } from '../store.js';
import { SweepBar, useSweep } from '../sweep.js';
import { List, type RowView } from './list.js';
import { selection } from './selection.js';

interface Range {
  readonly title: string;
  members: { readonly info: AddressInfo; readonly words: string }[];
  /** How many of them pass the filters. */
  matches: number;
}

/** Milliseconds for which a new value stands out. */
const FRESH = 1500;
// prettier-ignore
const COLUMNS = {
  address: 'Address', name: 'Name', type: 'Type', value: 'Value', raw: 'Raw', source: 'Source', age: 'Age',
};
const BEGINNINGS: Record<SweepProgress['state'], string> = {
  running: 'Reading',
  done: 'Read',
  stopped: 'Stopped after',
  interrupted: 'The bus was lost after',
};

function sweepInWords({ state, total, answered, unanswered }: SweepProgress): string {
  const part = state === 'done' ? '' : `${count(answered + unanswered)} of `;
  const silent = unanswered > 0 ? `; ${count(unanswered)} did not answer` : '';
  return `${BEGINNINGS[state]} ${part}${plural(total, 'address', 'addresses')}${silent}`;
}

function titleOf({ ranges, group }: AddressInfo): string {
  if (ranges?.length) return ranges.join(' › ');
  return !ranges && store.server?.project ? 'Not in the project' : `Main group ${group >> 11}`;
}

/** A range stays the object that it was `before`, so that the list keeps its place. */
function rangesOf(before: Map<string, Range>): Map<string, Range> {
  for (const range of before.values()) range.members = [];
  const ranges = new Map<string, Range>();
  const listedFirst = (a: AddressInfo, b: AddressInfo): number =>
    Number(!a.ranges) - Number(!b.ranges) || a.group - b.group;
  for (const info of [...store.addresses.values()].sort(listedFirst)) {
    const title = titleOf(info);
    const range = ranges.get(title) ?? before.get(title) ?? { title, members: [], matches: 0 };
    ranges.set(title, range);
    range.members.push({ info, words: `${title}\n${info.name}\n${info.dpt ?? ''}`.toLowerCase() });
  }
  return ranges;
}

function viewOf({ group, address, name, dpt = '', last }: AddressInfo): RowView {
  const age = last ? store.now - last.time : Infinity;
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
    classes: [
      age < FRESH && 'fresh',
      last?.error && 'invalid',
      group === selection.info?.group && 'selected',
    ],
  };
}

/** The current value of every address, under the project's ranges. */
export function Addresses(): VNode {
  const [query, setQuery] = useState('');
  const [onlySeen, setOnlySeen] = useState(false);
  const [folded, setFolded] = useState<readonly string[]>([]);
  const [ask, refusal] = useSweep('en');
  const known = useRef(new Map<string, Range>());
  const ranges = useMemo(() => (known.current = rangesOf(known.current)), [store.addressVersion]);

  const found = matcher(query);
  const passes = ({ info: { address, last }, words }: Range['members'][number]): boolean =>
    (!onlySeen || last !== undefined) &&
    (query === '' ||
      found({ address, source: last?.source, words: `${words}\n${last?.value?.toLowerCase() ?? ''}` }));
  const items: (Range | AddressInfo)[] = [];
  let matches = 0;
  for (const range of ranges.values()) {
    const members = range.members.filter(passes);
    matches += range.matches = members.length;
    if (members.length > 0) items.push(range);
    if (!folded.includes(range.title)) for (const { info } of members) items.push(info);
  }
  const rangeView = ({ title, matches: size }: Range): RowView => ({
    cells: { title, size: count(size) },
    classes: ['range'],
    expanded: !folded.includes(title),
  });
  const toggle = ({ title }: Range): void =>
    setFolded(folded.includes(title) ? folded.filter((other) => other !== title) : [...folded, title]);
  const { size } = store.addresses;
  const reading = store.latest?.sweep?.state === 'running';

  return (
    <section id="addresses" class="card" aria-label="Addresses">
      {/* A new filter unfolds all, or a match could hide in a folded range. */}
      <div class="toolbar" onInput={() => setFolded([])}>
        <input
          type="search"
          aria-label="Search addresses"
          aria-keyshortcuts="/"
          placeholder="Search: kitchen, 1/2/*, 9.001"
          onInput={(event) => setQuery(event.currentTarget.value)}
        />
        <label>
          <input type="checkbox" onChange={(event) => setOnlySeen(event.currentTarget.checked)} />
          With a value
        </label>
        <button
          hidden={store.server?.readOnly ?? true}
          onClick={() => ask(reading ? 'read-all/stop' : 'read-all')}
        >
          {reading ? 'Stop' : 'Read all'}
        </button>
        <button onClick={() => setFolded(folded.length > 0 ? [] : [...ranges.keys()])}>
          {folded.length > 0 ? 'Unfold all' : 'Fold all'}
        </button>
      </div>
      <SweepBar id="address-sweep" progress={store.latest?.sweep} refusal={refusal} inWords={sweepInWords} />
      <List
        id="address-list"
        role="treegrid"
        label="Addresses"
        columns={COLUMNS}
        items={items}
        filter={`${query} ${onlySeen}`}
        view={(item) => ('members' in item ? rangeView(item) : viewOf(item))}
        open={(item) => ('members' in item ? toggle(item) : selection.open(item))}
      />
      <p id="address-empty" class="empty">
        {matches === 0 &&
          (size === 0 ? 'Addresses appear here as they are used on the bus.' : 'No address matches.')}
      </p>
      <footer id="address-count">
        {matches < size && `${count(matches)} of `}
        {plural(size, 'address', 'addresses')}
        {store.server?.project === false && ' · start with --project to name every address'}
      </footer>
    </section>
  );
}
