/** The new content of a file, which waits in a stage until it is committed. */

import { chunksOfFile } from './descriptors.ts';
import type { ResolvedFile } from './file-table.ts';
import { type Version, versionOf } from './version.ts';

export interface Destination {
  /** The path as the user named it, and the real path. */
  name: string;
  target: string;
  /** The version of the file that is to be replaced, if there is one. */
  earlier: Version | undefined;
  /** Whether the file to be replaced is also the job's input. */
  isInput: boolean;
  /** In a presentation, the input file that this one is made from. The job reads such a file again before the commit. */
  source?: ResolvedFile;
}

export class StagedFile implements Destination {
  readonly name: string;
  readonly target: string;
  readonly earlier: Version | undefined;
  readonly isInput: boolean;
  /** The path of the new content. It is unset for an unchanged input, which keeps its inode, its times and its links. */
  staged: string | undefined;
  /** The size of the new content, once that is flushed. */
  size = 0;

  constructor({ name, target, earlier, isInput }: Destination) {
    this.name = name;
    this.target = target;
    this.earlier = earlier;
    this.isInput = isInput;
  }

  /** The path at which the file's final content can be read before the commit. */
  get content(): string {
    return this.staged ?? this.target;
  }

  /**
   * The offset after which the target's bytes lie elsewhere, given that offset for the input. A target that is another
   * file is taken to be a copy of the input only if it has the size of the output.
   */
  movedAfter(inInput: number): number {
    return this.isInput || this.earlier?.size === this.size ? inInput : 0;
  }

  /** Whether its content equals that of another file. It yields after each chunk. */
  *equals(path: string): Generator<void, boolean> {
    if (path === this.content) return true;
    if (versionOf(path)?.size !== versionOf(this.content)?.size) return false;
    // Reads of regular files fill their buffers, so the chunks of equal files line up.
    const others = chunksOfFile(path);
    try {
      for (const chunk of chunksOfFile(this.content)) {
        if (!others.next().value?.equals(chunk)) return false;
        yield;
      }
      return true;
    } finally {
      others.return(undefined);
    }
  }
}
