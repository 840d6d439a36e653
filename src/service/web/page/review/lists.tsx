import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { count } from '../format.js';

/** All items count as chosen, but for those that a person has unticked. */
export function useTicks(): { except: string[]; tick: (key: string, label: string) => VNode } {
  const [except, setExcept] = useState<string[]>([]);
  const tick = (key: string, label: string): VNode => (
    <input
      type="checkbox"
      aria-label={label}
      checked={!except.includes(key)}
      onChange={({ currentTarget: { checked } }) =>
        setExcept((before) => (checked ? before.filter((each) => each !== key) : [...before, key]))
      }
    />
  );
  return { except, tick };
}

const FIRST_ROWS = 8;
const MORE_ROWS = 100;

/** A list that shows its first items, and more on request. */
export function Rows<Item>({ items, row }: { items: readonly Item[]; row: (item: Item) => VNode }): VNode {
  const [most, setMost] = useState(FIRST_ROWS);
  return (
    <ul class="review-list">
      {items.slice(0, most).map(row)}
      {items.length > most && (
        <li>
          <button onClick={() => setMost(most + MORE_ROWS)}>
            Show {count(Math.min(MORE_ROWS, items.length - most))} more
          </button>
        </li>
      )}
    </ul>
  );
}
