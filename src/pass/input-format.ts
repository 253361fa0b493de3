/** What a container or a kind of document provides, to be read and fixed. */

import type { Spooled, WholeStore } from '../bits/byte-store.ts';
import type { Consumer, Sink } from '../bits/bytes.ts';
import type { Rule } from '../rules/rule.ts';
import type { Table, TableOptions } from '../rules/table.ts';
import type { Pass } from './pass.ts';
import type { Settings } from './settings.ts';

export interface PassIo {
  /** The first bytes of the input, by which its format was told. They are pushed like any others. */
  head: Buffer;
  /** Where the output goes. Absent for `check` and `inspect`. */
  sink?: Sink;
  /** The input itself, where it can be read again. */
  store?: WholeStore;
  /** Opens a temporary file, for input that has to be read again and has no `store`. With `hasGaps`, only some ranges are kept. */
  spool(hasGaps?: boolean): Spooled;
}

export interface InputFormat {
  /** As `format` in JSON gives it. */
  name: string;
  /** What a message calls it. */
  title: string;
  /** By which its files are found in a folder. */
  extensions: readonly string[];
  rules: readonly Rule[];
  /** Its rows in the table of every target, and those that options of `fix` turn on. */
  rows(options: TableOptions): Table;
  requests?(options: TableOptions): Table;
  /** The groups of rules that its report accounts for. A group is the first part of a rule id. */
  groups(pass: Pass): string[];
  /** Which of the options that only some formats take have an effect on it. */
  options: readonly FormatOption[];
  /** Whether the input begins as this format does. Undefined when it takes more bytes to tell. */
  detect(head: Buffer, atEnd: boolean): boolean | undefined;
  /** The same for an input that may begin anywhere. It is tried once no format's `detect` holds. */
  search?(head: Buffer, atEnd: boolean): boolean | undefined;
  /** Whether `fix` writes something ahead of the pictures that it has to be true of, and so may need a survey. */
  writesAhead?(store: WholeStore, settings: Settings): boolean;
  open(pass: Pass, io: PassIo): Consumer;
}

export type FormatOption = 'init' | 'tstd' | 'hdrWcgIdc' | 'timingDescriptor' | 'sampleEntry' | 'dolbyVision';
