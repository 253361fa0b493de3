/**
 * The staging of a dry run. It makes the checks of a real one, and writes nothing in any output folder. New content is
 * compared with a file that is there already. What differs is dropped, or kept in the system's temporary folder if the
 * job reads it again.
 */

import { devNull, tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { withIo } from '../system-errors.ts';
import { inheritAccess } from './access.ts';
import { ChangeWriter } from './change-writer.ts';
import type { ContentWriter } from './file-writer.ts';
import { requireWritable } from './files.ts';
import { GatheringSink } from './gathering-sink.ts';
import { realTarget, statsOf } from './paths.ts';
import type { Stage } from './stage.ts';
import type { Destination, StagedFile } from './staged-file.ts';
import { clearLeftovers, type OutputSetting } from './stages.ts';
import { Staging, type Writer } from './staging.ts';

export const openStaging = (setting: OutputSetting): Staging => new (setting.dryRun ? DryStaging : Staging)(setting);

class DryStaging extends Staging {
  private temporary: Stage | undefined;

  override async discard(): Promise<void> {
    // A dry run that was killed has left its stage there.
    if (this.temporary) await clearLeftovers(this.temporary);
    await super.discard();
  }

  protected override sinkFor(file: StagedFile, borrow: () => Buffer, { source }: Destination): Writer {
    const openWriter = (): ContentWriter => {
      if (file.isInput) this.requirePlace(file, true);
      if (!source) return new CountingWriter(file, borrow());
      return this.writerIn(this.temporaryStage(), file, borrow(), { mode: 0o600, onCreated() {} });
    };
    const [path, version] = source && !file.isInput ? [source.real, source.version] : [file.target, file.earlier];
    if (!file.isInput) {
      this.requirePlace(file, source?.real === file.target);
      // Until a byte differs, the file that it is compared with holds the new content.
      file.staged = path;
      file.size = version?.size ?? 0;
    }
    if (!version) return openWriter();
    return new ChangeWriter({ name: path, path, size: version.size }, openWriter, borrow(), this.setting.signal);
  }

  protected override install(_folders: readonly string[], prepare: () => Promise<void>): Promise<void> {
    return prepare();
  }

  private temporaryStage(): Stage {
    this.temporary ??= this.stages.in(realTarget(tmpdir()), `in ${tmpdir()} (set TMPDIR to use another folder)`);
    return this.temporary;
  }

  /** Fails as the real job would. An input in a read-only folder only gets a warning, so that an archive can be tried. */
  private requirePlace({ name, target, earlier }: StagedFile, isInPlace: boolean): void {
    const folder = dirname(target);
    const isMade = this.setting.makesFolders && !statsOf(folder);
    try {
      withIo(isMade ? `write in ${folder}` : `write ${name}`, () => requireWritable(folder, isMade));
    } catch (error) {
      if (!isInPlace) throw error;
      this.setting.notifier?.warning('read-only', `in place, the real job would fail: ${(error as Error).message}`);
      return;
    }
    if (earlier) inheritAccess(undefined, target, name);
  }
}

/** Keeps only the size of a file. Its content is then the null device, which equals no file. */
class CountingWriter extends GatheringSink implements ContentWriter {
  private readonly file: StagedFile;

  constructor(file: StagedFile, buffer: Buffer) {
    super(buffer);
    this.file = file;
    file.staged = devNull;
  }

  async finish(): Promise<void> {
    this.flush();
    this.file.size = this.sent;
  }

  async abandon(): Promise<void> {}

  protected override send(): void {}
}
