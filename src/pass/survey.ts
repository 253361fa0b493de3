import { HevcSignalError } from '../errors.ts';
import type { TrackEvidence } from '../media/track-evidence.ts';
import type { ContainerFacts } from './parameter-set-fixer.ts';

/** The first pictures have misled `fix`. Where the input can be read again, its job starts over with a survey. */
export class MisleadingOpening extends HevcSignalError {
  constructor(message: string) {
    super('REFUSED', message);
  }
}

/** `change` is the edit, in the words in which `fix` reports it. */
export function disproof(
  subject: string,
  change: string,
  remedy = 'give the input as a file, which can be read twice',
): string {
  return `${subject}: going by the first pictures, fix ${change}, which later ones show to be wrong; ${remedy}`;
}

/** Why a file cannot be shown to meet an operation point. */
export type Shortfall = 'encrypted' | 'no samples' | 'ignored rule' | 'errors';

/** Of the tracks under one header, such as a movie box. */
export interface TracksEvidence {
  /** By the id of the track. */
  tracks: Map<number, TrackEvidence>;
  /** Whether they have been read to their end, and then what keeps them from an operation point. */
  isRead?: boolean;
  shortfall?: Shortfall;
}

export class Survey {
  /** Of a transport stream, by PID: what has been seen anywhere in the video. */
  readonly pids = new Map<number, ContainerFacts>();
  private readonly headers = new Map<string, TracksEvidence>();

  /** Renditions that share an init segment share its evidence. The header lies at `offset`, in a presentation within `file`. */
  of(offset: number, file: string | undefined): TracksEvidence {
    const key = `${offset} ${file}`;
    const evidence = this.headers.get(key) ?? { tracks: new Map() };
    this.headers.set(key, evidence);
    return evidence;
  }
}
