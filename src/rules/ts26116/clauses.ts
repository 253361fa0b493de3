/** Where each operation point states the rules that they all have. */
import type { OperationPoint } from './operation-points.ts';

type Clause = (op: OperationPoint) => string;

/** One of the clauses common to a codec. */
const common =
  (hevc: string, avc: string): Clause =>
  (op) =>
    op.codec === 'hevc' ? hevc : avc;

/** A subclause of the operation point's own. The H.264 ones have none on bit depth, so theirs are one lower. */
const own =
  (hevc: number, avc = hevc - 1): Clause =>
  (op) =>
    `${op.bitstreamClause}.${op.codec === 'hevc' ? hevc : avc}`;

export const CLAUSES = {
  general: common('4.5.1.1', '4.4.1.1'),
  randomAccess: common('4.5.1.2.1', '4.4.1.2.1'),
  randomAccessPeriod: common('4.5.1.2.2', '4.4.1.2.2'),
  sps: common('4.5.1.4', '4.4.1.3'),
  vui: common('4.5.1.5', '4.4.1.4'),
  chromaFormat: common('4.5.1.4', '4.2'),
  profile: own(2, 2),
  bitDepth: (op) => (op.codec === 'hevc' ? own(3)(op) : '4.2'),
  size: own(4),
  colour: own(5),
  frameRate: own(6),
  hlgSei: (op) => own(op.hdr ? 5 : 8)(op),
  hdrSei: own(7),
  sampleEntry: common('5.4.3', '5.2.3'),
  identifier: (op) => `${op.dashClause}.1`,
  file: (op) => `${op.dashClause}.3`,
  adaptationSet: (op) => `${op.dashClause}.4`,
} satisfies Record<string, Clause>;
