// Runs ffmpeg, signals its output, splits the temporal layers, and checks the result, all in one pipeline.
// Usage: node transforms.js MASTER OUTPUT
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import ffmpeg from 'fluent-ffmpeg';
import { createCheckStream, createFixStream, createLayerSplitStream, ffmpegStream } from 'hevc-signal';

const [master, output] = process.argv.slice(2);

const command = ffmpeg(master).videoCodec('copy').audioCodec('copy').format('mpegts');
const fixer = createFixStream().on('warning', ({ message }) => console.error(message));
const checker = createCheckStream({ strict: true });

await pipeline(ffmpegStream(command), fixer, createLayerSplitStream(), checker, createWriteStream(output));

const { ok, findings, video } = await checker.report;
for (const { pid, hdrWcgIdc } of video) console.log(`PID ${pid}: HDR_WCG_idc ${hdrWcgIdc}`);
for (const { message } of findings) console.error(message);
process.exitCode = ok ? 0 : 1;
