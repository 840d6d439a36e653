import { element } from './dom.js';

export interface RowView {
  /** Text by column; a cell takes its column's name as its class. */
  cells: Record<string, string>;
  className: string;
  expanded?: boolean;
}

export interface ListSource<Item> {
  view(item: Item): RowView;
  open(item: Item): void;
}

const SPARE_ROWS = 6;

/** So many characters at the end of a long name stay in sight. */
const NAME_END = 14;

let rowIds = 0;

function fill(cell: HTMLElement, text: string): void {
  // The column may be too narrow for it.
  cell.title = text;
  const letters = cell.className === 'name' ? Array.from(text) : [];
  const split = letters.length > NAME_END + 2;
  // Two pieces would be read aloud as two words.
  cell.ariaLabel = split ? text : null;
  if (!split) return void (cell.textContent = text);
  const end = letters.splice(-NAME_END).join('');
  cell.replaceChildren(element('span', {}, letters.join('')), element('span', { className: 'end' }, end));
}

/** A grid of any length, of which only the rows in sight exist. Arrow keys move in it, and Enter opens a row. */
export class List<Item extends object> {
  readonly #grid: HTMLElement;
  readonly #source: ListSource<Item>;
  readonly #sheet = element('div', { role: 'presentation', className: 'sheet' });
  readonly #body = element('div', { role: 'rowgroup' });
  readonly #rows = new Map<Item, HTMLElement>();
  #items: readonly Item[] = [];
  #active: Item | undefined;
  #pressed: Item | undefined;

  constructor(grid: HTMLElement, source: ListSource<Item>) {
    this.#grid = grid;
    this.#source = source;
    this.#sheet.append(this.#body);
    grid.append(this.#sheet);
    grid.addEventListener('scroll', () => this.#draw());
    grid.addEventListener('keydown', (event) => this.#onKey(event));
    // On a busy bus another row is under the pointer by the time that the button comes up.
    grid.addEventListener('pointerdown', ({ target }) => (this.#pressed = this.#itemAt(target)));
    grid.addEventListener('click', ({ target }) => {
      const item = this.#pressed ?? this.#itemAt(target);
      this.#pressed = undefined;
      if (!item) return;
      this.#active = item;
      source.open(item);
    });
    new ResizeObserver(() => this.#draw()).observe(grid);
  }

  /** Someone who has scrolled down keeps their place when rows come in above. */
  show(items: readonly Item[]): void {
    if (items !== this.#items) {
      const height = this.#rowHeight();
      const { scrollTop } = this.#grid;
      const top = Math.floor(scrollTop / height);
      const moved = scrollTop > 0 ? items.indexOf(this.#items[top]!) : -1;
      this.#items = items;
      this.#grid.ariaRowCount = String(items.length + 1);
      this.#sheet.style.height = `${items.length * height}px`;
      if (moved >= 0 && moved !== top) this.#grid.scrollTop = scrollTop + (moved - top) * height;
    }
    this.#draw();
  }

  toTop(): void {
    this.#grid.scrollTop = 0;
  }

  #rowHeight(): number {
    return parseFloat(getComputedStyle(this.#grid).getPropertyValue('--row'));
  }

  #itemAt(target: EventTarget | null): Item | undefined {
    return [...this.#rows].find(([, row]) => row.contains(target as Node))?.[0];
  }

  #draw(): void {
    const height = this.#rowHeight();
    const { scrollTop, clientHeight } = this.#grid;
    const first = Math.max(0, Math.floor(scrollTop / height) - SPARE_ROWS);
    const visible = this.#items.slice(first, Math.ceil((scrollTop + clientHeight) / height) + SPARE_ROWS);
    this.#sheet.style.height = `${this.#items.length * height}px`;
    this.#body.style.top = `${first * height}px`;

    const wanted = new Set(visible);
    for (const [item, row] of this.#rows) {
      if (wanted.has(item)) continue;
      row.remove();
      this.#rows.delete(item);
    }
    let next = this.#body.firstElementChild;
    visible.forEach((item, index) => {
      const row = this.#fill(item);
      row.ariaRowIndex = String(first + index + 2);
      if (row === next) next = row.nextElementSibling;
      else this.#body.insertBefore(row, next);
    });
    const active = this.#active && this.#rows.get(this.#active);
    if (active) this.#grid.setAttribute('aria-activedescendant', active.id);
    else this.#grid.removeAttribute('aria-activedescendant');
  }

  #fill(item: Item): HTMLElement {
    const { cells, className, expanded } = this.#source.view(item);
    let row = this.#rows.get(item);
    if (!row) {
      const empty = Object.keys(cells).map((name) => element('span', { role: 'gridcell', className: name }));
      row = element('div', { role: 'row', id: `row-${rowIds++}` }, ...empty);
      this.#rows.set(item, row);
    }
    const classes = `row ${className}${item === this.#active ? ' active' : ''}`;
    if (row.className !== classes) row.className = classes;
    if (expanded !== undefined) row.ariaExpanded = String(expanded);
    for (const [index, text] of Object.values(cells).entries()) {
      const cell = row.children[index] as HTMLElement;
      if (cell.textContent !== text) fill(cell, text);
    }
    return row;
  }

  #onKey(event: KeyboardEvent): void {
    const height = this.#rowHeight();
    const { scrollTop } = this.#grid;
    const room = this.#grid.clientHeight - this.#sheet.offsetTop;
    const page = Math.max(1, Math.floor(room / height));
    const inSight = this.#active !== undefined && this.#rows.has(this.#active);
    const current = inSight ? this.#items.indexOf(this.#active!) : Math.ceil(scrollTop / height) - 1;
    if (event.key === 'Enter' || event.key === ' ') {
      event.preventDefault();
      if (inSight) this.#source.open(this.#active!);
      return;
    }
    const moves: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      Home: -Infinity,
      End: Infinity,
    };
    const move = moves[event.key];
    if (move === undefined) return;
    event.preventDefault();
    const index = Math.max(0, Math.min(this.#items.length - 1, current + move));
    this.#active = this.#items[index];
    this.#grid.scrollTop = Math.min(index * height, Math.max(scrollTop, (index + 1) * height - room));
    this.#draw();
  }
}
