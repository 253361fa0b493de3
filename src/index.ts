/// <reference types="node" preserve="true" />
/** The public API. */
export type { Assessment, GreenInfo } from './checks/dossier.ts';
export type { Format, Inspection, Report } from './checks/report.ts';
export type { VideoInfo } from './checks/video-info.ts';
export { type ErrorCode, HevcSignalError } from './errors.ts';
export type { Notice, Place } from './events.ts';
export { check, inspect } from './jobs/check.ts';
export { type EncodeOptions, type EncodeResult, encode } from './jobs/encode.ts';
export { type FfmpegCommand, ffmpegStream } from './jobs/ffmpeg-stream.ts';
export { type FixResult, fixFile } from './jobs/fix.ts';
export type { Limits } from './limits.ts';
export type { Finding } from './rules/findings.ts';
export type { OperationPointName } from './rules/ts26116/operation-points.ts';
export type { SignalStream } from './streams/core-stream.ts';
export type { CheckOptions, CommonOptions, FixOptions, InspectOptions } from './streams/options.ts';
export type { GreenInjectOptions, LayerSplitOptions } from './streams/rewriters.ts';
export {
  type CheckStream,
  createCheckStream,
  createFixStream,
  createGreenInjectStream,
  createLayerMergeStream,
  createLayerSplitStream,
} from './streams/transforms.ts';
