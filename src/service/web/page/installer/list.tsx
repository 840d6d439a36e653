import { Component, type VNode } from 'preact';
import { useLayoutEffect, useReducer, useRef, useState } from 'preact/hooks';
import { joined } from '../format.js';

export interface RowView {
  /** Text by column; a cell takes its column's name as its class. */
  cells: Record<string, string>;
  /** Those that are false are left out. */
  classes: unknown[];
  expanded?: boolean;
}

const SPARE_ROWS = 6;
/** So many characters at the end of a long name stay in sight. */
const NAME_END = 14;

function cellOf([column, text]: [string, string]): VNode {
  const letters = column === 'name' ? Array.from(text) : [];
  const end = letters.length > NAME_END + 2 ? letters.splice(-NAME_END).join('') : '';
  // The title is for a column that is too narrow. The label keeps two pieces from being read as two words.
  return (
    <span role="gridcell" class={column} title={text} aria-label={end ? text : undefined}>
      {end ? [<span>{letters.join('')}</span>, <span class="end">{end}</span>] : text || null}
    </span>
  );
}

/** The cells of a row. Most stay as they are from one frame to the next, and are then not drawn again. */
class Cells extends Component<Pick<RowView, 'cells'>> {
  override shouldComponentUpdate({ cells }: Pick<RowView, 'cells'>): boolean {
    return Object.keys(cells).some((column) => cells[column] !== this.props.cells[column]);
  }

  override render(): VNode[] {
    return Object.entries(this.props.cells).map(cellOf);
  }
}

interface Props<Item> {
  id: string;
  role: 'grid' | 'treegrid';
  label: string;
  /** Titles by column. */
  columns: Record<string, string>;
  items: readonly Item[];
  /** When this changes, the list goes to its top. */
  filter: string;
  view: (item: Item) => RowView;
  open: (item: Item) => unknown;
}

/** A grid of any length, of which only the rows in sight exist. Arrow keys move in it, and Enter opens a row. */
export function List<Item extends object>({
  id,
  role,
  label,
  columns,
  items,
  filter,
  view,
  open,
}: Props<Item>): VNode {
  const grid = useRef<HTMLDivElement>(null);
  const [{ height, room }, setSize] = useState({ height: 30, room: 0 });
  const [active, setActive] = useState<Item>();
  const [, scrolled] = useReducer((turn: number, _event: unknown) => turn + 1, 0);
  const pressed = useRef<Item>(null);
  const before = useRef({ items, filter });

  // Someone who has scrolled down keeps their place when rows come in above.
  const scrolledTo = grid.current?.scrollTop ?? 0;
  let top = filter === before.current.filter ? scrolledTo : 0;
  if (top > 0 && items !== before.current.items) {
    const was = Math.floor(top / height);
    const is = items.indexOf(before.current.items[was]!);
    if (is >= 0) top += (is - was) * height;
  }
  useLayoutEffect(() => {
    before.current = { items, filter };
    if (top !== scrolledTo) grid.current!.scrollTop = top;
  });
  useLayoutEffect(() => {
    const node = grid.current!;
    const sizes = new ResizeObserver(() => {
      const row = parseFloat(getComputedStyle(node).getPropertyValue('--row'));
      setSize({ height: row, room: node.clientHeight - (node.lastChild as HTMLElement).offsetTop });
    });
    sizes.observe(node);
    return () => sizes.disconnect();
  }, []);

  const first = Math.max(0, Math.floor(top / height) - SPARE_ROWS);
  const visible = items.slice(first, Math.ceil((top + room) / height) + SPARE_ROWS);
  const inSight = active && visible.includes(active) ? active : undefined;

  function onKeyDown(event: KeyboardEvent): void {
    const page = Math.max(1, Math.floor(room / height));
    const moves: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      Home: -Infinity,
      End: Infinity,
    };
    const move = moves[event.key];
    if (move === undefined && event.key !== 'Enter' && event.key !== ' ') return;
    event.preventDefault();
    if (move === undefined) {
      if (inSight) open(inSight);
      return;
    }
    const current = inSight ? items.indexOf(inSight) : Math.ceil(top / height) - 1;
    const index = Math.max(0, Math.min(items.length - 1, current + move));
    grid.current!.scrollTop = Math.min(index * height, Math.max(top, (index + 1) * height - room));
    setActive(items[index]);
  }

  const itemAt = ({ target }: Event): Item | undefined =>
    items[Number((target as Element).closest('.row')?.ariaRowIndex) - 2];

  function onClick(event: MouseEvent): void {
    // On a busy bus another row is under the pointer by the time that the button comes up.
    const item = pressed.current ?? itemAt(event);
    pressed.current = null;
    if (!item) return;
    setActive(item);
    open(item);
  }

  return (
    <div
      ref={grid}
      id={id}
      class="list"
      role={role}
      tabIndex={0}
      aria-label={label}
      aria-rowcount={items.length + 1}
      aria-activedescendant={inSight && `${id}-active`}
      onScroll={scrolled}
      onKeyDown={onKeyDown}
      onPointerDown={(event) => (pressed.current = itemAt(event) ?? null)}
      onClick={onClick}
    >
      <div class="row head" role="row" aria-rowindex={1}>
        {Object.entries(columns).map(([column, title]) => (
          <span role="columnheader" class={column} title={title}>
            {title}
          </span>
        ))}
      </div>
      <div class="sheet" role="presentation" style={{ height: `${items.length * height}px` }}>
        <div role="rowgroup" style={{ top: `${first * height}px` }}>
          {visible.map((item, index) => {
            const { cells, classes, expanded } = view(item);
            return (
              <div
                key={item}
                role="row"
                id={item === active ? `${id}-active` : undefined}
                class={joined(['row', ...classes, item === active && 'active'], ' ')}
                aria-rowindex={first + index + 2}
                aria-expanded={expanded}
              >
                <Cells cells={cells} />
              </div>
            );
          })}
        </div>
      </div>
    </div>
  );
}
