import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { csvRow } from '../../../../common/csv.js';
import { count, exactClock, joined, plural, valueOf } from '../format.js';
import { matcher } from '../search.js';
import { type Line, store } from '../store.js';
import { List, type RowView } from './list.js';
import { selection } from './selection.js';

const KINDS = { any: 'All kinds', Write: 'Writes', Read: 'Reads', Response: 'Responses', other: 'Other' };
// prettier-ignore
const COLUMNS = {
  time: 'Time', source: 'Source', sender: 'Sender', address: 'Address', name: 'Name', kind: 'Kind', value: 'Value',
  raw: 'Raw', lock: 'Secured',
};

const isTroubled = (line: Line): boolean => line.troubles !== undefined || /^(NAK|BUSY)/.test(line.kind);

const TRAITS: Record<string, [label: string, test: (line: Line) => unknown]> = {
  any: ['No filter', () => true],
  secured: ['Secured', (line) => line.secured],
  plain: ['Not secured', (line) => !line.secured],
  local: ['Our own', (line) => line.local],
  untyped: ['No type', (line) => line.dpt === undefined],
  invalid: ['Not valid', (line) => line.error],
  troubled: ['Bus faults', isTroubled],
};

function toCsv(lines: readonly Line[]): string {
  const header = ['time', 'source', 'address', 'name', 'kind', 'type', 'value', 'raw', 'secured', 'sender'];
  const records = lines.map((line) => [
    new Date(line.time).toISOString(),
    line.source,
    line.address,
    line.name,
    line.kind,
    line.dpt ?? '',
    valueOf(line),
    line.raw,
    line.secured ? 'yes' : 'no',
    line.sender,
  ]);
  // Without the byte order mark, Excel reads "°C" in the wrong character set.
  return `\ufeff${[header, ...records].map(csvRow).join('\r\n')}\r\n`;
}

function download(lines: readonly Line[]): void {
  const href = URL.createObjectURL(new Blob([toCsv(lines)], { type: 'text/csv' }));
  const stamp = new Date().toISOString().slice(0, 19).replaceAll(':', '');
  Object.assign(document.createElement('a'), { href, download: `knx-telegrams-${stamp}Z.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const viewOf = (line: Line): RowView => ({
  cells: {
    time: exactClock(line.time),
    source: line.source,
    sender: line.sender,
    address: line.address,
    name: line.name,
    kind: line.kind,
    value: joined([valueOf(line), line.troubles]),
    raw: line.raw,
    lock: line.secured ? 'secured' : '',
  },
  classes: [
    line.kind.toLowerCase(),
    (line.error || isTroubled(line)) && 'invalid',
    line.local && 'local',
    line.group !== undefined && line.group === selection.info?.group && 'selected',
  ],
});

function pauseNote(paused: readonly Line[]): string {
  const end = paused.at(-1)?.time ?? 0;
  const newer = store.lines.length - 1 - store.lines.findLastIndex(({ time }) => time <= end);
  return `paused, ${count(newer)}${newer === store.server?.mostRows ? '+' : ''} newer`;
}

/** The live list, newest first. */
export function Telegrams(): VNode {
  const [query, setQuery] = useState('');
  const [kind, setKind] = useState('any');
  const [trait, setTrait] = useState('any');
  const [paused, setPaused] = useState<readonly Line[]>();
  const [resumes, setResumes] = useState(0);
  const lines = paused ?? store.lines;
  const shown = useMemo(() => {
    const [found, hasTrait] = [matcher(query), TRAITS[trait]![1]];
    const hasKind = (line: Line): boolean =>
      kind === 'any' || kind === (line.kind in KINDS ? line.kind : 'other');
    return lines.filter((line) => hasKind(line) && hasTrait(line) && found(line)).reverse();
  }, [lines, query, kind, trait]);
  const named = useMemo(() => Object.keys(store.server?.senders ?? {}).length > 0, [store.server]);
  const live = store.latest?.link.mode !== 'recording';
  const part = shown.length < lines.length ? `${count(shown.length)} of ` : '';
  const togglePause = (): void => {
    setPaused(paused ? undefined : store.lines);
    if (paused) setResumes(resumes + 1);
  };

  return (
    <section id="telegrams" class={named ? 'card named' : 'card'} aria-label="Telegrams">
      <div class="toolbar">
        <input
          type="search"
          aria-label="Search telegrams"
          aria-keyshortcuts="/"
          placeholder="Search: kitchen, 1/2/*, 1.1.5"
          onInput={(event) => setQuery(event.currentTarget.value)}
        />
        <select id="kind" aria-label="Kind" onChange={(event) => setKind(event.currentTarget.value)}>
          {Object.entries(KINDS).map(([value, label]) => (
            <option value={value}>{label}</option>
          ))}
        </select>
        <select id="trait" aria-label="Filter" onChange={(event) => setTrait(event.currentTarget.value)}>
          {Object.entries(TRAITS).map(([value, [label]]) => (
            <option value={value}>{label}</option>
          ))}
        </select>
        <button id="pause" class={paused ? 'primary' : ''} hidden={!live} onClick={togglePause}>
          {paused ? 'Resume' : 'Pause'}
        </button>
        <button aria-label="Export CSV" onClick={() => download(shown.toReversed())}>
          <span class="wide">Export </span>CSV
        </button>
      </div>
      <List
        id="telegram-list"
        role="grid"
        label="Telegrams"
        columns={COLUMNS}
        items={shown}
        filter={`${query} ${kind} ${trait} ${resumes}`}
        view={viewOf}
        open={({ group, address }) => group !== undefined && selection.open({ group, address, name: '' })}
      />
      <p id="telegram-empty" class="empty">
        {shown.length === 0 &&
          (lines.length === 0 && live ? 'Waiting for the first telegram.' : 'No telegram matches.')}
      </p>
      <footer id="telegram-count">
        {joined([part + plural(lines.length, 'telegram'), paused && pauseNote(paused)])}
      </footer>
    </section>
  );
}
