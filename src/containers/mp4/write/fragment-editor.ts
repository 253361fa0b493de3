/** Edits a fragment: its samples, its number, and every size and offset that they move. */

import { inOrder } from '../../../bits/bytes.ts';
import type { OffsetMap, Resized } from '../../../bits/offset-map.ts';
import { growthBy, spliceOf } from '../../../media/sample-edits.ts';
import type { NalEdit } from '../../../video/access-unit-edit.ts';
import { boxError, childrenOf, endOf } from '../read/box.ts';
import * as runs from '../read/fragment.ts';
import type { FragmentSample } from '../read/track-reader.ts';
import { BoxEditor } from './box-editor.ts';
import { moveAuxiliaryOffsets } from './table-editor.ts';

export class FragmentEditor {
  private readonly fragment: runs.Fragment;
  private readonly editor = new BoxEditor();
  private readonly changed = new Map<runs.TrackRun, { flags: number; samples: Map<runs.RunSample, runs.RunSample> }>();

  constructor(fragment: runs.Fragment) {
    this.fragment = fragment;
  }

  renumber(sequenceNumber: number): void {
    this.editor.set(this.fragment.mfhd, runs.SEQUENCE_NUMBER_AT, 4, sequenceNumber);
  }

  setFlags({ run, sample }: FragmentSample, flags: number): void {
    this.change(run, sample, run.flags & runs.SAMPLE_FLAGS ? 0 : runs.FIRST_SAMPLE_FLAGS).flags = flags;
  }

  editUnits({ run, sample }: FragmentSample, edits: readonly NalEdit[]): void {
    const mdat = this.fragment.mdats.find((box) => sample.start < endOf(box));
    for (const edit of edits) {
      const { from, to, insert } = spliceOf(edit);
      this.editor.splice(mdat, from, to, insert);
      if (growthBy(edit) !== 0) this.change(run, sample, runs.SAMPLE_SIZE).size += growthBy(edit);
    }
  }

  /** The pieces of the edited fragment. `file` maps the offsets up to the fragment's start. */
  finish(file: OffsetMap): Buffer[] {
    const { editor, fragment } = this;
    const rewritten = new Map<runs.TrackRun, Buffer>();
    for (const [run, { flags, samples }] of this.changed) {
      const bytes = runs.writeTrackRun({
        ...run,
        flags,
        samples: run.samples.map((sample) => samples.get(sample) ?? sample),
      });
      editor.replace(run.box, bytes);
      rewritten.set(run, bytes);
    }
    const within = editor.offsets();
    const { start } = fragment.moof;
    const map = (offset: number): number =>
      offset < start ? file.map(offset) : within.map(offset) + file.map(start) - start;
    for (const traf of fragment.trafs) {
      const base = map(traf.base);
      if (traf.statesBase) editor.set(traf.tfhd, runs.BASE_DATA_OFFSET_AT, 8, base);
      for (const run of traf.runs) {
        if (!(run.flags & runs.DATA_OFFSET)) continue;
        const offset = map(run.start) - base;
        if (offset !== (offset | 0)) throw boxError(run.box, 'cannot hold its new data_offset');
        if (rewritten.has(run)) rewritten.get(run)?.writeInt32BE(offset, 8 + runs.DATA_OFFSET_AT);
        else editor.set(run.box, runs.DATA_OFFSET_AT, 4, offset >>> 0);
      }
      // In a traf, the offsets of saio count from the base data offset.
      for (const saio of childrenOf(traf.box, 'saio'))
        moveAuxiliaryOffsets(editor, saio, (offset) => map(traf.base + offset) - base);
    }
    return editor.pieces(fragment.bytes, start);
  }

  /**
   * The byte ranges that change length; call it after `finish`. The first resized sample has a range to itself, since
   * the byte ranges of an I-frame playlist end after it. The other samples share one range, which keeps the offset map
   * of a long stream small.
   */
  resized(): Resized[] {
    const { moof } = this.fragment;
    const [first, ...others] = inOrder(
      [...this.changed.values()].flatMap(({ samples }) =>
        [...samples].flatMap(([{ start, size }, edited]) =>
          edited.size === size ? [] : { from: start, to: start + size, growth: edited.size - size },
        ),
      ),
    );
    const header = { from: moof.start, to: endOf(moof), growth: this.editor.growthOf(moof) };
    const growth = others.reduce((sum, stretch) => sum + stretch.growth, 0);
    const rest = others.length > 0 && { from: others[0].from, to: others[others.length - 1].to, growth };
    return [header.growth !== 0 && header, first ?? false, rest].filter((stretch) => stretch !== false);
  }

  private change(run: runs.TrackRun, sample: runs.RunSample, needs: number): runs.RunSample {
    const change = this.changed.get(run) ?? { flags: run.flags, samples: new Map() };
    this.changed.set(run, change);
    change.flags |= needs;
    if (!change.samples.has(sample)) change.samples.set(sample, { ...sample });
    return change.samples.get(sample);
  }
}
