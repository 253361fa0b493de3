/** A ring buffer of numbers. It allocates nothing for an item, so it suits values kept for every packet or fragment. */
export class NumberQueue {
  length = 0;
  private data = new Float64Array(8);
  private head = 0;

  at(index: number): number {
    return this.data[(this.head + index) & (this.data.length - 1)];
  }

  push(value: number): void {
    if (this.length === this.data.length) {
      this.data = Float64Array.from({ length: this.length * 2 }, (_, i) => this.at(i));
      this.head = 0;
    }
    this.data[(this.head + this.length++) & (this.data.length - 1)] = value;
  }

  drop(count: number): void {
    this.head = (this.head + count) & (this.data.length - 1);
    this.length -= count;
  }
}

/** In a list sorted by `keyOf`: how many items have a value of at most `value`. */
export function countUpTo<T>(items: readonly T[], value: number, keyOf: (item: T) => number): number {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (keyOf(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** `push` makes room for 17 items at once. That adds up where each segment of a ladder has a list, mostly of one item. */
export function appended<T>(list: T[], item: T): T[] {
  if (list.length < 8) return list.concat([item]);
  list.push(item);
  return list;
}
