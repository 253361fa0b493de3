/** Puts the files of a rendition through the fixer of their container, and tells where their bytes have gone. */

import type { Relocate, Sink } from '../../bits/bytes.ts';
import type { OffsetMap } from '../../bits/offset-map.ts';
import { Mp4Pass } from '../../containers/mp4/pass.ts';
import { BARE_PACKETS } from '../../containers/ts/packet/framing.ts';
import { openTsPass } from '../../containers/ts/pass.ts';
import type { Rewriter } from '../../containers/ts/rewrite/rewriter.ts';
import type { Notifier } from '../../events.ts';
import type { TrackPart } from '../../manifests/continuation.ts';
import type { SegmentFile } from '../../manifests/model.ts';
import { SegmentChain } from '../../manifests/segments/segment-chain.ts';
import { Pass } from '../../pass/pass.ts';
import type { Settings } from '../../pass/settings.ts';

export interface RenditionSetting extends TrackPart {
  settings: Settings;
  /** Whether the job can start over with a survey. */
  mayStartOver?: boolean;
}

/** Where the bytes of one file lie once it is fixed. */
export interface FileMoves {
  movedAfter: number;
  /** Maps the boundaries of the byte ranges that the fixer was given. */
  map: Relocate;
  /** Maps any other offset, but only where the result is certain. */
  relocate: Relocate;
}

/** A fixer may hold a file back while it reads the next, so it opens and finishes each output in its own time. */
export interface FileTask {
  file: SegmentFile;
  name: string;
  open(): Sink;
  finish(moves: FileMoves): void;
}

export interface FileFixer {
  beginFile(task: FileTask): void;
  push(chunk: Buffer): void;
  endFile(): void;
  /** Marks a gap: the next file does not continue the previous one. */
  interrupt?(): void;
  end(): void;
}

function passOf({ settings, mayStartOver }: RenditionSetting, format: string, notifier: Notifier): Pass {
  return new Pass(settings, { format, notifier, mayStartOver, isPresentation: true });
}

export function mp4FileFixer(setting: RenditionSetting, notifier: Notifier): FileFixer {
  const fixer = new Mp4Pass(passOf(setting, 'mp4', notifier), setting);
  let onEnd: (() => void) | undefined;
  return {
    beginFile({ name, open, finish }) {
      const offsets = fixer.beginFile(name, open()) as OffsetMap;
      onEnd = () =>
        finish({
          movedAfter: offsets.movedAfter,
          map: (at) => offsets.map(at),
          // `relocate` is kept until the job ends, and a closure here would keep the task alive with it.
          relocate: offsets.mapExactly.bind(offsets),
        });
    },
    push: (chunk) => fixer.push(chunk),
    endFile: () => fixer.endFile(onEnd),
    end: () => fixer.end(),
  };
}

interface TsOutput {
  task: FileTask;
  sink: Sink;
  length: number;
  /** Maps the input offset of each segment or byte range boundary to its output offset. The last is the file's end. */
  boundaries: Map<number, number>;
  inputLength: number;
  hasMoved: boolean;
}

/** No PES payload is moved across the end of a segment or a byte range, so each keeps the content that it had. */
export class TsFileFixer implements FileFixer {
  private readonly chain: SegmentChain<Rewriter>;
  private task: FileTask | undefined;
  private output: TsOutput | undefined;

  constructor(setting: RenditionSetting, notifier: Notifier) {
    const pass = passOf(setting, 'ts', notifier);
    const { rules } = pass.target;
    this.chain = new SegmentChain({
      open: () => openTsPass(BARE_PACKETS, pass, (bytes) => this.write(bytes)),
      boundary: (rewriter, offset, position) => {
        const task = this.task as FileTask;
        rewriter.addBoundary(position, () => this.reach(task, offset, rewriter.movedAfter < position));
      },
      jump(pid) {
        const [fix] = rules.fixes('segmentCounters', { pid });
        if (fix) notifier.change('transport', fix.change, {}, fix.rule);
        return fix !== undefined;
      },
    });
  }

  beginFile(task: FileTask): void {
    this.task = task;
    this.chain.beginFile(task.file);
  }

  push(chunk: Buffer): void {
    this.chain.push(chunk);
  }

  endFile(): void {
    this.chain.endFile();
  }

  interrupt(): void {
    this.chain.end();
  }

  end(): void {
    this.chain.end();
    this.finish();
  }

  private write(bytes: Buffer): void {
    const output = this.output as TsOutput;
    output.sink.write(bytes);
    output.length += bytes.length;
  }

  private reach(task: FileTask, offset: number, hasMoved: boolean): void {
    if (task !== this.output?.task) {
      this.finish();
      this.output = { task, sink: task.open(), length: 0, boundaries: new Map(), inputLength: 0, hasMoved };
    }
    this.output.boundaries.set(offset, this.output.length);
    this.output.inputLength = offset;
    this.output.hasMoved ||= hasMoved;
  }

  private finish(): void {
    if (!this.output) return;
    const { task, boundaries, inputLength, length, hasMoved } = this.output;
    this.output = undefined;
    boundaries.set(inputLength, length);
    const relocate: Relocate = (offset) => (hasMoved || offset > inputLength ? boundaries.get(offset) : offset);
    task.finish({ movedAfter: hasMoved ? 0 : Number.POSITIVE_INFINITY, map: relocate, relocate });
  }
}
