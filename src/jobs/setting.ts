import type { DocumentIndex } from './documents/document-index.ts';
import type { Pacing } from './input.ts';
import type { OutputSetting } from './output.ts';

/** What a batch or a worker gives a job, beside the user's options. */
export interface JobSetting extends Pacing, OutputSetting {
  /** The manifests and playlists around the inputs, where several jobs share what is known of them. */
  documents?: DocumentIndex;
  /** No file outside this folder is read. */
  root?: string;
}
