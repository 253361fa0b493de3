/** The new content of a file, which waits in a stage until it is committed. */

import { chunksOfFile } from './descriptors.ts';
import { type Version, versionOf } from './version.ts';

export interface Destination {
  /** As the user named it, and with its links followed. */
  name: string;
  target: string;
  /** The file that is there, if any. */
  earlier: Version | undefined;
  /** Whether that is the file that the job reads. */
  isInput: boolean;
}

export class StagedFile implements Destination {
  readonly name: string;
  readonly target: string;
  readonly earlier: Version | undefined;
  readonly isInput: boolean;
  /** Where the new content is. An input that needs nothing has none, and so keeps its inode, its times and its links. */
  staged: string | undefined;
  /** Of the new content, once that is flushed. */
  size = 0;

  constructor({ name, target, earlier, isInput }: Destination) {
    this.name = name;
    this.target = target;
    this.earlier = earlier;
    this.isInput = isInput;
  }

  /** Where the file can be read as it will be. */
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
