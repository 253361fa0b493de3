/**
 * Whether stepping over parts of a file saves time. In the page cache it does. Elsewhere each step waits for the
 * storage, which may take longer than reading all that lies between, so both ways are timed.
 */

/** The speed assumed for reading through until it has been measured: that of a fast disk. */
const UNTRIED_BYTES_PER_MILLISECOND = 2 << 20;

class Pace {
  bytes = 0;
  milliseconds = 0;

  /** The speed in bytes per millisecond, once at least `bytes` and `milliseconds` have been measured. */
  after(bytes: number, milliseconds: number): number | undefined {
    return this.bytes >= bytes && this.milliseconds >= milliseconds ? this.bytes / this.milliseconds : undefined;
  }
}

export class StoragePace {
  /** Whether the bytes between two reads should be read too. */
  readsThrough = false;
  private readonly stepping = new Pace();
  private readonly through = new Pace();

  /** Records that a read, made as `readsThrough` says, advanced by `bytes` in `milliseconds`. */
  record(bytes: number, milliseconds: number): void {
    const current = this.readsThrough ? this.through : this.stepping;
    current.bytes += bytes;
    current.milliseconds += milliseconds;
    if (milliseconds === 0) return;
    const stepping = this.stepping.after(1 << 19, 4) ?? Number.POSITIVE_INFINITY;
    // Reading through gets the longer trial, since the kernel takes a while to begin reading ahead.
    const through = this.through.after(16 << 20, 100) ?? UNTRIED_BYTES_PER_MILLISECOND;
    this.readsThrough = through > stepping;
  }
}
