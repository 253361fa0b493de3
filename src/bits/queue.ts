/** First in, first out, in constant time however long it grows. */
export class Queue<T> {
  /** Fields and not getters, because they are read far more often than they change. */
  length = 0;
  first: T | undefined = undefined;
  last: T | undefined = undefined;

  private items: (T | undefined)[] = [];
  private head = 0;

  at(index: number): T | undefined {
    return index < this.length ? this.items[this.head + index] : undefined;
  }

  push(item: T): void {
    this.items.push(item);
    this.last = item;
    if (this.length++ === 0) this.first = item;
  }

  /** Puts an item behind all those whose key is not above its own. Quick when that is near the end. */
  insert(item: T, key: (item: T) => number): void {
    let at = this.items.length;
    while (at > this.head && key(this.items[at - 1] as T) > key(item)) at--;
    if (at === this.items.length) this.push(item);
    else {
      this.items.splice(at, 0, item);
      this.first = this.items[this.head];
      this.length++;
    }
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.first;
    this.items[this.head++] = undefined;
    if (this.head >= 64 && this.head * 2 >= this.items.length) {
      this.items = this.items.slice(this.head);
      this.head = 0;
    }
    this.first = --this.length > 0 ? this.items[this.head] : undefined;
    if (this.length === 0) this.last = undefined;
    return item;
  }

  [Symbol.iterator](): IterableIterator<T> {
    return (this.items.slice(this.head) as T[]).values();
  }
}
