export interface Linked<T> {
  previous: T | undefined;
  next: T | undefined;
}

/** A doubly linked list: taking from a long queue, or from its middle, costs no more than from a short one. */
export class Lane<T extends Linked<T>> {
  first: T | undefined;
  last: T | undefined;
  size = 0;

  append(item: T): void {
    this.#insert(item, this.last, undefined);
  }

  prepend(item: T): void {
    this.#insert(item, undefined, this.first);
  }

  remove(item: T): void {
    if (item.previous) item.previous.next = item.next;
    else this.first = item.next;
    if (item.next) item.next.previous = item.previous;
    else this.last = item.previous;
    item.previous = item.next = undefined;
    this.size--;
  }

  #insert(item: T, previous: T | undefined, next: T | undefined): void {
    item.previous = previous;
    item.next = next;
    if (previous) previous.next = item;
    else this.first = item;
    if (next) next.previous = item;
    else this.last = item;
    this.size++;
  }
}
