/** First in, first out, and bounded. `Array.shift` would copy a long array at every step. */
export class Queue<Item> {
  readonly #limit: number;
  #incoming: Item[] = [];
  #outgoing: Item[] = [];

  constructor(limit: number) {
    this.#limit = limit;
  }

  get size(): number {
    return this.#incoming.length + this.#outgoing.length;
  }

  get first(): Item | undefined {
    return this.#outgoing.at(-1) ?? this.#incoming[0];
  }

  /** False when there is no room. */
  push(item: Item): boolean {
    if (this.size >= this.#limit) return false;
    this.#incoming.push(item);
    return true;
  }

  shift(): Item | undefined {
    if (this.#outgoing.length === 0) {
      const empty = this.#outgoing;
      this.#outgoing = this.#incoming.reverse();
      this.#incoming = empty;
    }
    return this.#outgoing.pop();
  }

  /** Empties the queue, and gives what it held. */
  drain(): Item[] {
    return [...this.#outgoing.splice(0).reverse(), ...this.#incoming.splice(0)];
  }
}
