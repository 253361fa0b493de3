import type { NoticeListener } from '../events.ts';
import type { Pacing } from '../storage/pacing.ts';
import type { OutputSetting } from '../storage/stages.ts';
import type { DocumentIndex } from './presentation/document-index.ts';

/** What a job is given by whatever runs it: a command, a batch or a worker. What the user asked for is in `Settings`. */
export interface JobContext extends Pacing, OutputSetting {
  /** The index of manifests and playlists near the inputs, if several jobs share one. */
  documents?: DocumentIndex;
  /** No file outside this folder is read. */
  root?: string;
  /** Told of each notice as it comes. */
  listener?: NoticeListener;
}
