/** `fix` for a transport stream. */
import type { Consumer, Write } from '../bits/bytes.ts';
import type { Notifier } from '../events.ts';
import type { Limits } from '../limits.ts';
import type { Framing } from './framing.ts';
import { Obstacles } from './obstacles.ts';
import { isHevc, type PmtStream } from './pmt.ts';
import { Rewriter } from './rewrite/rewriter.ts';
import { Signaller, type SignallerOptions } from './signalling/signaller.ts';
import { Timeline } from './signalling/timeline.ts';
import { VideoEditor } from './video-editor.ts';

export interface TsFixOptions extends SignallerOptions {
  limits: Limits;
}

export function createTsFixer(framing: Framing, options: TsFixOptions, write: Write, notifier: Notifier): Consumer {
  const { limits, policy } = options;
  const repairsAvc = policy.conform !== undefined || policy.colour !== undefined;
  const reads = (entry: PmtStream): boolean => repairsAvc || isHevc(entry);
  const depth = policy.conform ? 'pictures' : 'news';
  const rewriter = new Rewriter(framing, { limits, video: { reads, depth } }, write, notifier);
  return rewriter.plan(
    rewriter.tables,
    new Timeline(rewriter.demuxer, rewriter.horizon, new Signaller(rewriter.tables, options, notifier)),
    new VideoEditor(rewriter, policy, notifier),
    new Obstacles(notifier, 'it passes through unchanged', repairsAvc),
  );
}
