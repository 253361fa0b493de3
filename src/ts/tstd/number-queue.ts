/** A queue of numbers that allocates nothing for each, for what the buffer model keeps of every packet. */
export class NumberQueue {
  length = 0;
  private data = new Float64Array(1024);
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
