import { MAX_REMEMBERED } from './limits';

/** A table that forgets an entry some time after it was last set, and the older half of them when it is full. */
export class Recent<Key, Value> {
  readonly #lifetime: number;
  #young = new Map<Key, { value: Value; until: number }>();
  #old = new Map<Key, { value: Value; until: number }>();

  constructor(milliseconds: number) {
    this.#lifetime = milliseconds;
  }

  get(key: Key): Value | undefined {
    const entry = this.#young.get(key) ?? this.#old.get(key);
    return entry && entry.until > performance.now() ? entry.value : undefined;
  }

  set(key: Key, value: Value): void {
    if (this.#young.size >= MAX_REMEMBERED / 2) [this.#old, this.#young] = [this.#young, new Map()];
    this.#young.set(key, { value, until: performance.now() + this.#lifetime });
  }
}
