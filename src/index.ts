/// <reference types="node" preserve="true" />
/** The public API. */

export type { GreenInfo } from './containers/ts/check/green.ts';
export type { SignalStream } from './engine/core-stream.ts';
export type { CheckOptions, CommonOptions, FixOptions, InspectOptions } from './engine/options.ts';
export type { Inspection, Report } from './engine/report.ts';
export type { GreenInjectOptions, LayerSplitOptions } from './engine/rewriters.ts';
export {
  type CheckStream,
  createCheckStream,
  createFixStream,
  createGreenInjectStream,
  createLayerMergeStream,
  createLayerSplitStream,
} from './engine/transforms.ts';
export { type ErrorCode, HevcSignalError } from './errors.ts';
export type { Notice, Place } from './events.ts';
export { check, inspect } from './jobs/check.ts';
export { type EncodeOptions, type EncodeResult, encode } from './jobs/encode/encode.ts';
export { type FfmpegCommand, ffmpegStream } from './jobs/encode/ffmpeg-stream.ts';
export { type FixResult, fixFile } from './jobs/fix.ts';
export type { Limits } from './limits.ts';
export type { VariantInfo } from './manifests/hls/variant-info.ts';
export type { VideoInfo } from './media/video-info.ts';
export type { Advice, Finding } from './pass/findings.ts';
export type { Assessment, OperationPointName } from './pass/operation-points.ts';
export type { Format } from './targets/catalogue.ts';
export type { Requirement, TargetFile } from './targets/file/types.ts';
