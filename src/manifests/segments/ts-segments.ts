/** Checks the transport stream segments of a media playlist as one stream, up to each discontinuity, and measures each. */

import { chunksOf, type WholeStore } from '../../bits/byte-store.ts';
import type { Consumer } from '../../bits/bytes.ts';
import { countUpTo } from '../../bits/number-queue.ts';
import { BARE_PACKETS } from '../../containers/ts/packet/framing.ts';
import { PACKET_BYTES } from '../../containers/ts/packet/packet.ts';
import { openTsPass } from '../../containers/ts/pass.ts';
import { Unwrapper } from '../../containers/ts/pes/timestamps.ts';
import type { Rewriter } from '../../containers/ts/rewrite/rewriter.ts';
import type { Place } from '../../events.ts';
import type { Pass } from '../../pass/pass.ts';
import { CHUNK_BYTES } from '../media-source.ts';
import type { ByteRange, SegmentFile } from '../model.ts';
import type { FileContent } from './contents.ts';
import type { MediaReader } from './rendition.ts';
import { SegmentChain } from './segment-chain.ts';
import type { SegmentSetting } from './segment-setting.ts';
import { type InFile, TsMeter } from './ts-meter.ts';

interface Stream extends Consumer {
  part: Pass;
  core: Rewriter;
  /** Where each piece of a file begins in the stream. */
  pieces: (InFile & { position: number })[];
}

export class TsSegments implements MediaReader {
  private readonly setting: SegmentSetting;
  private readonly chain: SegmentChain<Stream>;
  private readonly times = new Unwrapper();
  private readonly buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  private stream: Stream | undefined;
  private current: FileContent | undefined;
  private length = 0;

  constructor(setting: SegmentSetting) {
    this.setting = setting;
    this.chain = new SegmentChain({
      open: () => this.open(),
      boundary: ({ pieces, core }, offset, position) => {
        core.addBoundary(position, () => {});
        const file = this.current as FileContent;
        if (pieces.at(-1)?.file !== file) pieces.push({ file, offset, position });
      },
      join: () => this.checkCounters(undefined),
      jump: (pid) => {
        this.checkCounters(pid);
        return true;
      },
    });
  }

  *read(file: SegmentFile, name: string, store: WholeStore): Generator<void> {
    this.current = this.setting.summary.beginFile(file, name, 'ts');
    this.chain.beginFile(file);
    for (const chunk of chunksOf(store, this.buffer)) yield this.chain.push(chunk);
    this.length = store.length;
    this.chain.endFile();
  }

  skipFile(): boolean {
    this.chain.end();
    return true;
  }

  fits({ first, last = 0 }: ByteRange): boolean {
    return first % PACKET_BYTES === 0 && (last + 1) % PACKET_BYTES === 0 && last < this.length;
  }

  end(): void {
    this.chain.end();
  }

  private checkCounters(pid: number | undefined): void {
    this.stream?.part.findings.check('segmentCounters', { pid }, { segment: this.current?.name });
  }

  private open(): Stream {
    const { summary, openPart, closePart } = this.setting;
    const part = openPart();
    const pieces: Stream['pieces'] = [];
    const locate = (at: number): InFile => {
      const { file, offset, position } = pieces[Math.max(0, countUpTo(pieces, at, (piece) => piece.position) - 1)];
      return { file, offset: offset + at - position };
    };
    const placeOf = (at: Place): Place => {
      if (at.offset === undefined) return at;
      const { file, offset } = locate(at.offset);
      return { ...at, segment: file.name, offset };
    };
    const core = openTsPass(BARE_PACKETS, part);
    core.demuxer.listen(new TsMeter(core.demuxer, summary, this.times, locate));
    const end = (): void => {
      core.end();
      closePart?.(part, placeOf);
    };
    this.stream = { part, pieces, core, push: (bytes) => core.push(bytes), end };
    return this.stream;
  }
}
