/** A file that is about to take the place of another, and what has to hold before it may. */

import type { Stats } from 'node:fs';
import { HevcSignalError } from '../errors.ts';
import { sameContent } from './descriptors.ts';
import { isSameFile, statsOf } from './paths.ts';

export interface ReplacementPaths {
  /** The target as the user named it, and with its links followed. */
  name: string;
  target: string;
  /** Where its new content is. */
  temporary: string;
}

export class Replacement {
  readonly name: string;
  readonly target: string;
  readonly temporary: string;
  private readonly asRead: Pick<Stats, 'dev' | 'ino' | 'size' | 'mtimeMs'> | undefined;
  private identical: boolean | undefined;

  /** `asRead` is given when the target is itself the input: it is how that was before its first byte was read. */
  constructor({ name, target, temporary }: ReplacementPaths, asRead: Stats | undefined) {
    this.name = name;
    this.target = target;
    this.temporary = temporary;
    // A presentation has one of these for each segment, and whole stats are large.
    this.asRead = asRead && { dev: asRead.dev, ino: asRead.ino, size: asRead.size, mtimeMs: asRead.mtimeMs };
  }

  /** Whether the target is the file that the job read. */
  get isInput(): boolean {
    return this.asRead !== undefined;
  }

  /** An input that needs nothing keeps its inode and its times, so that links hold and caches stay valid. */
  isNeedless(): boolean {
    return this.isInput && this.isIdentical();
  }

  isIdentical(): boolean {
    this.identical ??= this.hasSameSize() && sameContent(this.target, this.temporary);
    return this.identical;
  }

  /**
   * The offset after which the target's bytes lie elsewhere, given that offset for the input. A target that is another
   * file is taken to be a copy of the input only if it has the size of the output. Undefined if nothing is replaced.
   */
  movedAfter(inInput: number): number | undefined {
    if (this.asRead) return inInput;
    if (!statsOf(this.target)) return undefined;
    return this.hasSameSize() ? inInput : 0;
  }

  /** Whatever another program wrote to the input after it was read would be lost. */
  refuseIfChanged(): void {
    const { asRead } = this;
    const now = statsOf(this.target);
    if (!asRead || (isSameFile(asRead, now) && asRead.size === now?.size && asRead.mtimeMs === now.mtimeMs)) return;
    throw new HevcSignalError(
      'REFUSED',
      `${this.name} changed while it was read, so it is not replaced; wait until it is complete, or write to another file with -o`,
    );
  }

  private hasSameSize(): boolean {
    return statsOf(this.target)?.size === statsOf(this.temporary)?.size;
  }
}
