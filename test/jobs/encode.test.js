import { chmodSync, copyFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import fluent from 'fluent-ffmpeg';
import { describe, expect, it } from 'vitest';
import { check, encode, ffmpegStream } from '../../src/index.ts';
import { planEncode } from '../../src/jobs/encode/plan.ts';
import { listPresets, loadPreset } from '../../src/jobs/encode/preset.ts';
import { OPERATION_POINTS } from '../../src/targets/3gpp/operation-points.ts';
import { colourFlags, ffmpeg, ffmpegPath } from '../support/ffmpeg.js';
import { box, withEntryBox } from '../support/mp4-writer.js';
import { asFile, frames, remuxed } from '../support/oracle.js';
import { writeFiles } from '../support/presentation.js';
import { cli, clipPath, scratch, start, until } from '../support/run.js';
import { installedShell } from '../support/shell.js';

const COLOURS = { bt709: [1, 1, 1], bt2020: [9, 14, 9], 'bt2100-pq': [9, 16, 9], 'bt2100-hlg': [9, 18, 9] };
const presetFile = (fields) => asFile(Buffer.from(JSON.stringify(fields)), 'own.json');

function master(colour, { size = '426x240', rate = 25, filter = 'null', format = 'yuv420p10le', flags = [] } = {}) {
  const path = join(scratch(), 'master.mkv');
  const inputs = [
    '-f',
    'lavfi',
    '-i',
    `testsrc2=s=${size}:r=${rate}:d=0.4,format=${format},${filter}`,
    '-f',
    'lavfi',
    '-i',
    'sine=d=0.4',
  ];
  // ffmpeg 5.1 drops tags that are set inside a lavfi input.
  ffmpeg([inputs, colour ? colourFlags(...colour) : [], '-c:v', 'ffv1', flags, '-c:a', 'pcm_s16le', path]);
  return path;
}

async function encoded(input, options) {
  const output = join(scratch(), 'out');
  return { ...(await encode(input, output, { ffmpeg: ffmpegPath(), ...options })), output };
}

it('has a preset for each operation point, three for transport streams and two for HLS', () => {
  expect(listPresets().map(({ name }) => name)).toEqual(
    [...OPERATION_POINTS.map(({ name }) => name), 'ts-hdr10', 'ts-hlg', 'ts-sdr', 'hls-hdr10', 'hls-sdr'].sort(),
  );
});

it("holds the output to the requirements of a preset's own target", async () => {
  const target = { schemaVersion: 1, require: [{ name: 'wide', every: { width: { min: 1920 } } }] };
  const pipeline = presetFile({ container: 'mp4', op: 'h264-720p-HD', speed: 'veryfast', target });
  const { report } = await encode(master(COLOURS.bt709), join(scratch(), 'out.mp4'), {
    pipeline,
    ffmpeg: ffmpegPath(),
  });
  expect(report).toMatchObject({ ok: false, target: '3gpp', targetName: 'own', findings: [{ rule: 'require/wide' }] });
});

describe('the presets', () => {
  it.each(listPresets().flatMap((preset) => (preset.variants ? [] : [[preset.name, preset]])))(
    '%s meets its operation point with no warning',
    async (name, { op, container }) => {
      const { output, report } = await encoded(master(COLOURS[op.colours[0]]), { pipeline: name });
      expect([report.findings, (await check(output, { op: op.name, tstd: container === 'ts' })).findings]).toEqual([
        [],
        [],
      ]);
      expect([frames(output).length, frames(output, '0:a').length > 0]).toEqual([10, true]);
    },
  );

  it.each(['h265-Full-HD-HDR', 'ts-hdr10'])('%s keeps the mastering display and the light level', async (name) => {
    const { report } = await encoded(clipPath('hdr10.m2t'), { pipeline: name });
    const [{ masteringDisplay, contentLight }] = (await check(clipPath('hdr10.m2t'))).video;
    expect([masteringDisplay, contentLight]).toEqual([expect.anything(), expect.anything()]);
    expect(report).toMatchObject({ findings: [], video: [{ masteringDisplay, contentLight }] });
  });

  it.each(['h265-Full-HD-HDR', 'hls-hdr10'])(
    '%s takes a light level in place of that of the master',
    async (pipeline) => {
      const { report } = await encode(clipPath('hdr10.m2t'), `${scratch()}/`, {
        pipeline,
        maxCll: '600,200',
        ffmpeg: ffmpegPath(),
      });
      const metadata = report.video.map(({ codec, masteringDisplay, contentLight, signalledContentLight }) => [
        codec,
        masteringDisplay?.maxLuminance,
        contentLight?.maxCll,
        signalledContentLight?.maxCll,
      ]);
      expect(metadata).toEqual(
        metadata.map(([codec]) =>
          codec === 'hevc' ? [codec, 10_000_000, 600, 600] : [codec, undefined, undefined, undefined],
        ),
      );
    },
  );

  it('keeps metadata that only the boxes of the master have', async () => {
    const plain = readFileSync(remuxed(clipPath('hlg.m2t'), 'a.mp4', '-c', 'copy', '-tag:v', 'hvc1'));
    const input = asFile(withEntryBox(plain, box('clli', Buffer.of(2, 0, 1, 0))), 'master.mp4');
    const { report } = await encoded(input, { pipeline: 'ts-hlg' });
    expect(report.video).toMatchObject([{ contentLight: { maxCll: 512, maxFall: 256 } }]);
  });

  it('refuses HDR metadata for SDR', async () => {
    await expect(encoded(clipPath('sdr.m2t'), { pipeline: 'ts-sdr', maxCll: '600,200' })).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringMatching(/PQ and HLG/),
    });
  });

  it('moves chroma up a quarter of its rows, to where it says that it is', async () => {
    // Cb rises by 8 with each of its rows, so that from midway between two luma rows to the upper one it falls by 2.
    const input = master(COLOURS.bt2020, { filter: "geq=lum=500:cb='20+8*Y':cr=512" });
    const { output } = await encoded(input, {
      pipeline: presetFile({ container: 'mp4', op: 'h265-UHD', crf: 1 }),
    });
    const meanCb = (path) => {
      const planes = ffmpeg(['-i', path, '-frames:v', 1, '-f', 'rawvideo', '-']).stdout;
      const rows = Array.from({ length: 80 }, (_, row) =>
        planes.readUInt16LE(2 * (426 * 240 + (row + 20) * 213 + 100)),
      );
      return rows.reduce((sum, value) => sum + value) / rows.length;
    };
    expect(meanCb(output) - meanCb(input)).toBeCloseTo(-2, 0);
  });
});

it.each([
  [
    { width: 4096, height: 2160, frameRate: 60000 / 1001 },
    'h265-UHD-HDR',
    { size: [3840, 2160], frameRate: 60000 / 1001, level: { idc: 153 }, keyframePeriod: 120 },
  ],
  [
    { width: 3840, height: 2160, frameRate: 100 },
    'h265-Full-HD-HDR',
    { size: [1920, 1080], frameRate: 50, level: { idc: 123 } },
  ],
  [
    { width: 1920, height: 800, frameRate: 15 },
    'h265-UHD-HDR',
    { size: [1280, 720], frameRate: 30, level: { idc: 93 } },
  ],
  [{ width: 1920, height: 1080, frameRate: 25 }, 'ts-hdr10', { level: { idc: 120 }, videoRate: 3629 }],
])('plans %o under %s', (source, name, plan) => {
  const colour = { colourPrimaries: 9, transferCharacteristics: 16, matrixCoefficients: 9 };
  expect(planEncode({ ...source, colour, audio: [{ channels: 2 }] }, loadPreset(name))).toMatchObject(plan);
});

it('pads a master of another shape, converts its range, and halves its rate', async () => {
  const input = master(COLOURS.bt709, { size: '640x480', rate: 50, format: 'yuv422p', flags: ['-color_range', 'pc'] });
  expect((await encoded(input, { pipeline: 'h265-720p-hd' })).report).toMatchObject({
    findings: [],
    video: [{ width: 640, height: 360, frameRate: 25, fullRange: false }],
  });
});

describe('colour is never relabelled', () => {
  it.each([
    ['SDR as HDR', () => clipPath('sdr.m2t'), { pipeline: 'ts-hdr10' }, /BT.709 with SDR transfer.*takes bt2100-pq/],
    ['HLG by SEI as SDR', () => clipPath('hlg.m2t'), { pipeline: 'h265-UHD' }, /BT.2020 with HLG/],
    [
      'against its tags',
      () => clipPath('sdr.m2t'),
      { pipeline: 'ts-hdr10', colour: 'bt2100-pq' },
      /not --colour bt2100-pq/,
    ],
    ['by a guess', () => master(), { pipeline: 'ts-sdr' }, /not tagged.*--colour/],
  ])('%s', async (_, input, options, message) => {
    await expect(encoded(input(), options)).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringMatching(message),
    });
  });

  it('but an untagged master takes --colour', async () => {
    expect((await encoded(master(), { pipeline: 'ts-hlg', colour: 'bt2100-hlg' })).report).toMatchObject({
      findings: [],
      video: [{ transferCharacteristics: 18 }],
    });
  });
});

it.each([
  [{ container: 'mkv', op: 'h265-UHD' }, /"mkv" for container, which must be one of mp4, ts/],
  [{ container: 'ts' }, /lacks the field op/],
  [{ container: 'ts', op: 'h265-UHD', crf: '20' }, /"20" for crf, which must be a number/],
  [{ container: 'ts', op: 'h265-UHD', bitrate: 1 }, /has the field 'bitrate'/],
  [[], /must be a JSON object/],
  [{ container: 'ts', target: 'generic' }, /lacks the field op/],
  [{ container: 'ts', op: 'h265-UHD', target: 'dvb' }, /own.json has a bad target: .*dvb/],
  [{ container: 'ts', op: 'h265-UHD', ignore: ['mp4/brands'] }, /own.json has a bad ignore: .*nearest is mp4.brand/],
  [
    { container: 'ts', op: 'h265-UHD', ignore: 'mp4/brand' },
    /own.json has "mp4.brand" for ignore, which must be a list/,
  ],
  [{ container: 'ts', op: 'h265-UHD', ignore: [1] }, /own.json has 1 for ignore, which must be a list/],
])('refuses the preset %j', (fields, message) => {
  expect(() => loadPreset(presetFile(fields))).toThrow(message);
});

it.each([
  [{}, '3gpp', { op: { name: 'h265-UHD' }, ignore: [] }],
  [{ target: '3GPP', ignore: ['mp4/brand'] }, '3gpp', { op: { name: 'h265-UHD' }, ignore: ['mp4/brand'] }],
  [{ target: 'generic' }, 'generic', { op: undefined }],
])('has the output of a preset with %j fixed under its target', (fields, name, choice) => {
  const preset = loadPreset(presetFile({ container: 'mp4', op: 'h265-UHD', ...fields }));
  expect(preset).toMatchObject({ op: { name: 'h265-UHD' }, settings: { target: { definition: { name }, choice } } });
});

describe.skipIf(process.platform === 'win32')('the command', () => {
  const ARGS = ['encode', clipPath('sdr.m2t'), '--pipeline', 'ts-sdr', '-o', 'out.ts'];

  /** An ffmpeg that answers the probes as usual, and does something else when it is asked to encode. */
  function standIn(cwd, script) {
    writeFiles(cwd, { fake: `#!/bin/sh\ncase "$*" in *libx265*) ${script};; *) exec '${ffmpegPath()}' "$@";; esac\n` });
    chmodSync(join(cwd, 'fake'), 0o755);
    return ['--ffmpeg', join(cwd, 'fake')];
  }

  it('takes a name with a dash and a colon as a file', () => {
    const cwd = scratch();
    copyFileSync(clipPath('sdr.m2t'), join(cwd, '-concat:a b.ts'));
    expect([
      cli(['encode', '--ffmpeg', ffmpegPath(), '--pipeline', 'ts-sdr', '-o', 'pipe:1', '--', '-concat:a b.ts'], { cwd })
        .status,
      existsSync(join(cwd, 'pipe:1')),
    ]).toEqual([0, true]);
  });

  it('makes the folder that -o names, and there names the file after the master', () => {
    const cwd = scratch();
    const args = ['encode', clipPath('sdr.m2t'), '--pipeline', 'ts-sdr', '--ffmpeg', ffmpegPath(), '-o', 'new/out/'];
    expect([cli([...args, '--dry-run'], { cwd }).status, readdirSync(cwd)]).toEqual([0, []]);
    expect([cli(args, { cwd }).status, readdirSync(join(cwd, 'new/out'))]).toEqual([0, ['sdr.ts']]);
  });

  it('does not replace a master that is in the folder that -o names', () => {
    const cwd = scratch();
    copyFileSync(clipPath('sdr.m2t'), join(cwd, 'a.ts'));
    expect(cli(['encode', 'a.ts', '--pipeline', 'ts-sdr', '--ffmpeg', ffmpegPath(), '-o', '.'], { cwd })).toMatchObject(
      {
        status: 2,
        said: expect.stringContaining('would replace its own master'),
      },
    );
  });

  it('prints a command that a shell runs, and that encodes the same pictures', async () => {
    const { cwd, run } = installedShell();
    const input = master(COLOURS.bt709, { size: '320x240' });
    const done = run('hevc-signal encode "$1" --pipeline h265-720p-HD --dry-run | sh > printed.mp4', input);
    expect(done.status, done.stderr).toBe(0);
    const { output } = await encoded(input, { pipeline: 'h265-720p-HD' });
    expect(frames(output)).toHaveLength(10);
    expect(frames(join(cwd, 'printed.mp4'))).toEqual(frames(output));
  });

  it('prints the ffmpeg command in a dry run, and writes nothing', () => {
    const cwd = scratch();
    expect([cli([...ARGS, '--dry-run', '--ffmpeg', ffmpegPath()], { cwd }).text, readdirSync(cwd)]).toEqual([
      expect.stringMatching(/-i file:\S+sdr\.m2t .*-c:v libx265 .*-f mpegts pipe:1\n$/),
      [],
    ]);
  });

  it.each([
    ['fails', 'exit 1', /exited with code 1: out of luck/],
    ['is killed', 'kill -9 $$', /killed with signal SIGKILL: out of luck/],
  ])('gives the last words of an ffmpeg that %s after some output, and no file', (_, end, message) => {
    const cwd = scratch();
    const { status, said } = cli(
      [...ARGS, ...standIn(cwd, `cat '${clipPath('sdr.m2t')}'; echo 'out of luck' >&2; ${end}`)],
      { cwd },
    );
    expect([status, said, readdirSync(cwd)]).toEqual([2, expect.stringMatching(message), ['fake']]);
  });

  it.each([
    ['we are interrupted', '', (child) => child.kill('SIGTERM')],
    ['we fail', 'head -c 2000000 /dev/zero;', () => {}],
  ])('ends ffmpeg when %s', async (_, output, act) => {
    const cwd = scratch();
    const { child, ended } = start([...ARGS, ...standIn(cwd, `echo $$ > id; mv id pid; ${output} exec sleep 600`)], {
      cwd,
    });
    await until(() => existsSync(join(cwd, 'pid')));
    act(child);
    await ended;
    const state = () => stateOf(readFileSync(join(cwd, 'pid'), 'utf8').trim());
    await until(() => state() !== 'running');
    expect(readdirSync(cwd).sort()).toEqual(['fake', 'pid']);
  });

  it('runs the ffmpeg of ffmpeg-static ahead of that on PATH, unless its download is missing', () => {
    const cwd = scratch();
    const [, fake] = standIn(cwd, 'echo from ffmpeg-static >&2; exit 1');
    const env = { ...process.env, FFMPEG_PATH: '' };
    const PATH = `${dirname(ffmpegPath())}${delimiter}${env.PATH}`;
    // The package gives the path in FFMPEG_BIN in place of that of its download.
    expect(cli(ARGS, { cwd, env: { ...env, PATH, FFMPEG_BIN: fake } }).said).toContain('from ffmpeg-static');
    expect(cli(ARGS, { cwd, env: { ...env, PATH, FFMPEG_BIN: join(cwd, 'absent') } }).status).toBe(0);
  });

  it('says how to get ffmpeg', () => {
    expect(cli([...ARGS, '--ffmpeg', 'no-such-ffmpeg'], { cwd: scratch() })).toMatchObject({
      status: 2,
      said: expect.stringContaining('install ffmpeg'),
    });
  });
});

/** A process whose parent has gone may linger as a zombie, which has ended all the same. */
function stateOf(pid) {
  try {
    process.kill(Number(pid), 0);
    return existsSync('/proc/self') && / Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')) ? 'ended' : 'running';
  } catch {
    return 'ended';
  }
}

describe('ffmpegStream', () => {
  const copyOf = (input) =>
    fluent(input).setFfmpegPath(ffmpegPath()).videoCodec('copy').audioCodec('copy').format('mpegts');

  it('gives all that ffmpeg writes to a slow reader under pipeline()', async () => {
    const pieces = [];
    const slow = new Writable({
      highWaterMark: 1,
      write: (piece, _, done) => setTimeout(done, 50, void pieces.push(piece)),
    });
    await pipeline(ffmpegStream(copyOf(clipPath('hdr10.m2t'))), slow);
    expect(
      Buffer.concat(pieces).equals(ffmpeg(['-i', clipPath('hdr10.m2t'), '-c', 'copy', '-f', 'mpegts', '-']).stdout),
    ).toBe(true);
  });

  it.each([
    ['an encoder', ['-c:v', 'libx264', '-c:a', 'mp2', '-ar', '12345'], /sample rate 12345 is not supported/],
    ['a filter', ['-vf', 'crop=9999:9999'], /Invalid too big or non positive size/],
    ['the muxer', ['-c:v', 'libx264', '-c:a', 'pcm_u8', '-f', 'mp4'], /does not support non seekable output/],
  ])('names the cause when %s fails, whatever ffmpeg says afterwards', async (_, options, cause) => {
    const command = fluent(master()).setFfmpegPath(ffmpegPath()).format('mpegts');
    await expect(ffmpegStream(command.outputOptions(...options)).toArray()).rejects.toMatchObject({
      code: 'FFMPEG_FAILED',
      message: expect.stringMatching(cause),
    });
  });

  it('fails when ffmpeg does', async () => {
    await expect(ffmpegStream(copyOf('absent.mov')).toArray()).rejects.toMatchObject({
      code: 'FFMPEG_FAILED',
      message: expect.stringContaining('No such file'),
    });
  });
});
