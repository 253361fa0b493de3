/** A target of the user's own, as its JSON has it. */

import type { VideoInfo } from '../../media/video-info.ts';
import type { OperationPointName } from '../../pass/operation-points.ts';
import type { Severity } from '../../rules/table.ts';
import type { TargetName } from '../list.ts';

export interface TargetFile {
  $schema?: string;
  schemaVersion: 1;
  /** What a report calls the target; by default the path of its file. */
  name?: string;
  description?: string;
  /** By default, the target that would apply without the file. */
  extends?: TargetName | OperationPointName;
  /** By rule id, or by a pattern with `*`. Later entries win. */
  rules?: Record<string, RuleLevel | RuleSetting>;
  require?: readonly Requirement[];
}

export type RuleLevel = Severity | 'off';

export interface RuleSetting {
  severity?: RuleLevel;
  parameters?: Record<string, unknown>;
}

/** It has `every`, `some` or both. */
export interface Requirement {
  /** Its findings have the rule `require/NAME`. */
  name: string;
  description?: string;
  /** By default `error`. */
  severity?: Severity;
  /** Narrows the requirement to the video that meets this. */
  where?: Conditions;
  every?: Conditions;
  some?: Conditions;
  /** How many renditions must meet `some`; by default 1. */
  atLeast?: number;
}

export type Conditions = { [Path in PathsOf<FormatOfStream>]?: Condition };

/** `null` stands for what is absent. */
export type Value = string | number | boolean | null;
export type Condition = Value | readonly Value[] | { min?: number; max?: number };

/** A video stream in one of its formats. */
export type FormatOfStream = Omit<VideoInfo, 'changes' | 'frameRates' | 'trickMode'>;

/** The value of a field that is present; of a list, one item. */
export type ItemOf<T> = NonNullable<T> extends readonly (infer Item)[] ? Item : NonNullable<T>;

type PathsOf<T> = {
  [Key in keyof T & string]-?: Key | (ItemOf<T[Key]> extends object ? `${Key}.${PathsOf<ItemOf<T[Key]>>}` : never);
}[keyof T & string];
