/**
 * What a first reading of a whole input has learnt, for `fix` to write its headers from. Without one, `fix` goes by the
 * first pictures, and stops if later ones show that it should not have.
 */

import type { Movie } from '../containers/mp4/read/movie.ts';
import type { Obstacle } from '../containers/mp4/rules/facts.ts';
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

export interface MovieEvidence {
  /** By track_ID. */
  tracks: Map<number, TrackEvidence>;
  /** Whether it has been read to its end, and then what keeps it from an operation point. */
  isRead?: boolean;
  obstacle?: Obstacle;
}

export class Survey {
  /** Of a transport stream, by PID: what has been seen anywhere in the video. */
  readonly pids = new Map<number, ContainerFacts>();
  private readonly movies = new Map<string, MovieEvidence>();

  /** Renditions that share an init segment share its evidence. `file` is the name of that, in a presentation. */
  of({ box }: Movie, file: string | undefined): MovieEvidence {
    const key = `${box.start} ${file}`;
    const evidence = this.movies.get(key) ?? { tracks: new Map() };
    this.movies.set(key, evidence);
    return evidence;
  }
}
