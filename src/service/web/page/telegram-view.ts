import { csvRow } from '../../../common/csv.js';
import { byId, element, setText } from './dom.js';
import { count, exactClock, plural, valueOf } from './format.js';
import type { Inspector } from './inspector.js';
import { List } from './list.js';
import { matcher } from './search.js';
import type { Line, Store } from './store.js';

const GROUP_KINDS = ['Write', 'Read', 'Response'];

const isTroubled = (line: Line): boolean => line.troubles !== undefined || /^(NAK|BUSY)/.test(line.kind);

const TRAITS: Record<string, (line: Line) => unknown> = {
  any: () => true,
  secured: (line) => line.secured,
  plain: (line) => !line.secured,
  local: (line) => line.local,
  untyped: (line) => line.dpt === undefined,
  invalid: (line) => line.error,
  troubled: isTroubled,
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

/** The live list, newest first. */
export class TelegramView {
  readonly #store: Store;
  readonly #list: List<Line>;
  readonly #search = byId<HTMLInputElement>('telegram-search');
  readonly #kind = byId<HTMLSelectElement>('kind');
  readonly #trait = byId<HTMLSelectElement>('trait');
  #paused: readonly Line[] | undefined;
  /** What `#shown` was filtered from. */
  #source: readonly Line[] | undefined;
  #shown: Line[] = [];

  constructor(store: Store, inspector: Inspector) {
    this.#store = store;
    this.#list = new List<Line>(byId('telegram-list'), {
      view: (line) => ({
        cells: {
          time: exactClock(line.time),
          source: line.source,
          sender: line.sender,
          address: line.address,
          name: line.name,
          kind: line.kind,
          value: [valueOf(line), line.troubles].filter(Boolean).join(' · '),
          raw: line.raw,
          lock: line.secured ? 'secured' : '',
        },
        className: [
          line.kind.toLowerCase(),
          line.error || isTroubled(line) ? 'invalid' : '',
          line.local ? 'local' : '',
          line.group !== undefined && line.group === inspector.group ? 'selected' : '',
        ].join(' '),
      }),
      open: (line) => line.group !== undefined && inspector.open(line.group, line.address),
    });
    byId('telegram-filters').addEventListener('input', () => {
      this.#source = undefined;
      this.#list.toTop();
      this.draw();
    });
    byId('pause').addEventListener('click', () => {
      this.#paused = this.#paused ? undefined : store.lines;
      if (!this.#paused) this.#list.toTop();
      this.draw();
    });
    byId('export').addEventListener('click', () => this.#export());
  }

  draw(): void {
    const lines = this.#paused ?? this.#store.lines;
    if (lines !== this.#source) this.#shown = lines.filter(this.#filter()).reverse();
    this.#source = lines;
    byId('telegram-list').classList.toggle(
      'named',
      Object.keys(this.#store.server?.senders ?? {}).length > 0,
    );
    this.#list.show(this.#shown);

    const pause = byId('pause');
    setText(pause, this.#paused ? 'Resume' : 'Pause');
    pause.classList.toggle('primary', this.#paused !== undefined);
    const part = this.#shown.length < lines.length ? `${count(this.#shown.length)} of ` : '';
    setText(byId('telegram-count'), part + plural(lines.length, 'telegram', 'telegrams') + this.#pauseNote());
    const live = this.#store.latest?.link.mode !== 'recording';
    pause.hidden = !live;
    const empty = lines.length === 0 && live ? 'Waiting for the first telegram.' : 'No telegram matches.';
    setText(byId('telegram-empty'), this.#shown.length === 0 ? empty : '');
  }

  #pauseNote(): string {
    if (!this.#paused) return '';
    const { lines } = this.#store;
    const end = this.#paused.at(-1)?.time ?? 0;
    const newer = lines.length - 1 - lines.findLastIndex(({ time }) => time <= end);
    return ` · paused, ${count(newer)}${newer === this.#store.server?.mostRows ? '+' : ''} newer`;
  }

  #filter(): (line: Line) => boolean {
    const found = matcher(this.#search.value);
    const kind = this.#kind.value;
    const hasTrait = TRAITS[this.#trait.value]!;
    return (line) =>
      (kind === 'any' || kind === (GROUP_KINDS.includes(line.kind) ? line.kind : 'other')) &&
      Boolean(hasTrait(line)) &&
      found(line);
  }

  #export(): void {
    const href = URL.createObjectURL(new Blob([toCsv(this.#shown.toReversed())], { type: 'text/csv' }));
    const stamp = new Date().toISOString().slice(0, 19).replaceAll(':', '');
    element('a', { href, download: `knx-telegrams-${stamp}Z.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
