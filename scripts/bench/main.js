// The benchmark: npm run bench, or npm run bench -- PART... It needs a POSIX shell and about 20 GB of temporary space.
import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { ffmpeg } from '../ffmpeg.js';
import { root } from '../root.js';
import * as inputs from './inputs.js';
import { liveDelay } from './live.js';
import { cli, FRAGMENTED, median, race, run, runWatched, streamCopy, table, words } from './measure.js';
import { remoteTimes } from './remote.js';

const seconds = (value) => `${value.toFixed(2)} s`;
const times = (value) => `${value.toFixed(value < 2 ? 2 : 1)} times`;
const scratch = join(inputs.folder, 'output');
const clearScratch = () => run(`rm -rf ${words(scratch)} && sync`);

/** A virtual machine can take seconds to hand out memory that has lain idle, and that would fall on one of the commands. */
function rehearse(command) {
  run(command);
  clearScratch();
}

/** Each job on an input of so many gigabytes. */
const TS_JOBS = {
  '`fix`': (size) => cli('fix', inputs.ts(size)),
  '`check`': (size) => cli('check', inputs.ts(size)),
  '`fix --op h265-Full-HD-HDR`': (size) => cli('fix', '--op', 'h265-Full-HD-HDR', inputs.ts(size)),
  '`check --tstd`': (size) => cli('check', '--tstd', inputs.ts(size)),
  '`layers split`': (size) => cli('layers', 'split', inputs.ts(size)),
  '`layers merge`': (size) => cli('layers', 'merge', inputs.layered(size)),
  '`green inject`': (size) => cli('green', 'inject', '--metadata', inputs.greenMetadata(size), inputs.ts(size)),
};
const MP4_JOBS = {
  '`fix`': (size) => cli('fix', inputs.mp4(size)),
  '`check`': (size) => cli('check', inputs.mp4(size)),
  '`fix --target 3gpp`': (size) => cli('fix', '--target', '3gpp', inputs.mp4(size)),
  '`check --target 3gpp`': (size) => cli('check', '--target', '3gpp', inputs.mp4(size)),
};

const bare = (...args) => words(process.execPath, join(root, 'scripts/bench/bare.cjs'), ...args);
const clip = (name) => join(root, 'media', name);

/** `floors` are commands that do only a part of the work, by what they are called. */
function againstStreamCopy(title, input, format, jobs, floors = {}) {
  const commands = [...Object.values(jobs).map((job) => job(1)), ...Object.values(floors)];
  const [copy, ...ours] = race([streamCopy(input, format), ...commands], 9);
  const rows = Object.entries(jobs).map(([name, job], i) => {
    const [small, large] = [0.1, 1].map((size) => `${runWatched(job(size)).megabytes} MB`);
    return [name, seconds(ours[i]), times(copy / ours[i]), small, large];
  });
  const head = [
    `${title}, ${inputs.megabytes(input)} MB`,
    'Time',
    'Against ffmpeg',
    'Memory at 100 MB',
    'Memory at 1 GB',
  ];
  const floorRows = Object.keys(floors).map((name, i) => {
    const time = ours[rows.length + i];
    return [name, seconds(time), times(copy / time), '', ''];
  });
  table(head, [['ffmpeg stream copy', seconds(copy), '', '', ''], ...rows, ...floorRows]);
}

const PARTS = {
  copy() {
    const piped = (command) => `cat ${words(inputs.ts())} | ${command} | cat`;
    const toFile = (input, format, ...flags) => [
      words('dd', `if=${input}`, `of=${scratch}`, 'bs=1048576', 'conv=fsync'),
      `${streamCopy(input, format, scratch, false)} && sync ${words(scratch)}`,
      cli('fix', ...flags, input, '-o', scratch),
    ];
    const inPipe = (ours) => ['cat', streamCopy('-', 'mpegts', '-'), ours].map(piped);
    const jobs = {
      'MPEG-TS, pipe to pipe': inPipe(cli('fix')),
      'The same with Node only copying, in place of `fix`': inPipe(
        words(process.execPath, join(root, 'scripts/bench/bare-pipe.cjs')),
      ),
      'MPEG-TS, file to file': toFile(inputs.ts(), 'mpegts'),
      'Unfragmented MP4, file to file': toFile(inputs.ordinaryMp4(), 'mp4'),
      'The same with `--max-cll`, which changes samples': toFile(inputs.ordinaryMp4(), 'mp4', '--max-cll', '600,200'),
    };
    const rows = Object.entries(jobs).map(([name, commands]) => {
      const [copy, remux, fix] = race(commands, 7, rehearse);
      return [name, seconds(copy), seconds(remux), seconds(fix), times(fix / copy), times(fix / remux)];
    });
    table(['1 GB', '`cat` or `dd`', 'ffmpeg', '`fix`', 'Of the copy', 'Of ffmpeg'], rows);
  },

  ts: () =>
    againstStreamCopy('MPEG-TS', inputs.ts(), 'mpegts', TS_JOBS, {
      'Node, only reading the file': bare(inputs.ts()),
      '`check` on a 35 kB clip': cli('check', clip('hdr10.m2t')),
    }),
  sei: () =>
    againstStreamCopy('With SEI and four slices in every picture', inputs.sliced(), 'mpegts', {
      '`fix`': (size) => cli('fix', inputs.sliced(size)),
      '`check`': (size) => cli('check', inputs.sliced(size)),
    }),
  mp4: () =>
    againstStreamCopy('Fragmented MP4', inputs.mp4(), 'mp4', MP4_JOBS, {
      'Node, only reading the file': bare(inputs.mp4()),
      'Node, only reading 1 kB for each picture': bare(inputs.mp4(), inputs.PICTURES_PER_GB),
      '`check` on a 22 kB clip': cli('check', clip('hdr10.mp4')),
    }),

  /** GNU dd can have a file dropped from the page cache. */
  cold() {
    const files = { 'Fragmented MP4': inputs.mp4(), 'Unfragmented MP4': inputs.ordinaryMp4() };
    const rows = Object.entries(files).map(([name, file]) => {
      const drop = () => run(words('dd', `if=${file}`, 'iflag=nocache', 'count=0', 'status=none'));
      const prepare = (command) => {
        drop();
        rehearse(command);
        drop();
      };
      run('sync');
      const [read, check, fix] = race([words('cat', file), cli('check', file), cli('fix', file)], 7, prepare);
      return [name, ...[read, check, fix].map(seconds)];
    });
    table(['1 GB from the disk', '`cat`', '`check`', '`fix`'], rows);
  },

  duration() {
    const formats = {
      'MPEG-TS': ['-f', 'mpegts'],
      'Fragmented MP4': ['-movflags', FRAGMENTED, '-f', 'mp4'],
      'Unfragmented MP4, `moov` last': ['-f', 'mp4'],
    };
    const rows = Object.entries(formats).map(([name, format]) => {
      rmSync(scratch, { recursive: true, force: true });
      mkdirSync(scratch, { recursive: true });
      const files = [0.01, 10].map((size) => inputs.loopVideo(join(scratch, `${size}`), size, format));
      run('sync');
      const commands = ['inspect', 'check'].flatMap((verb) => files.map((file) => cli(verb, '--duration', 1, file)));
      return [name, ...race(commands, 11).map(seconds)];
    });
    table(['`--duration 1`', '`inspect`, 10 MB', '10 GB', '`check`, 10 MB', '10 GB'], rows);
  },

  hours() {
    const rows = [['fix'], ['fix', '--sample-entry', 'hvc1', '--max-cll', '600,200'], ['check']].map((args) => {
      const done = runWatched(cli(...args, inputs.longMp4()));
      return [`\`${args.join(' ')}\``, seconds(done.seconds), `${done.megabytes} MB`];
    });
    table(['Three hours at 60 Hz, unfragmented', 'Time', 'Memory'], rows);
  },

  matroska() {
    const input = inputs.matroska();
    const [copy, remux, fix, edit] = race(
      [
        words('dd', `if=${input}`, `of=${scratch}`, 'bs=1048576', 'conv=fsync'),
        `${streamCopy(input, 'matroska', scratch)} && sync ${words(scratch)}`,
        cli('fix', input, '-o', scratch),
        cli('fix', '--max-cll', '600,200', input, '-o', scratch),
      ],
      3,
      rehearse,
    );
    const [read, demux, check] = race([words('cat', input), streamCopy(input, 'null'), cli('check', input)]);
    const rows = [
      ['`fix`, file to file', copy, remux, fix],
      ['The same with `--max-cll`, which changes frames', copy, remux, edit],
      ['`check`', read, demux, check],
    ].map(([name, ...all]) => [name, ...all.map(seconds), times(all[2] / all[0]), times(all[2] / all[1])]);
    table(['1 GB of Matroska', '`dd` or `cat`', 'ffmpeg', 'Ours', 'Of the copy', 'Of ffmpeg'], rows);
  },

  /** It needs mkvmerge. */
  'matroska-hours'() {
    const sources = {
      'A cue for each keyframe': (args) => cli(...args, inputs.longMatroska('iframes')),
      'A cue for each frame': (args) => cli(...args, inputs.longMatroska('all')),
      'Live, from a pipe': (args) => `cat ${words(inputs.liveMatroska())} | ${cli(...args)}`,
    };
    const jobs = [['check'], ['fix'], ['fix', '--remove', 'user-data']];
    const rows = Object.entries(sources).map(([name, command]) => [
      name,
      ...jobs.map((args) => runWatched(command(args))).map((done) => `${seconds(done.seconds)}, ${done.megabytes} MB`),
    ]);
    table(['Three hours of Matroska at 60 Hz', ...jobs.map((args) => `\`${args.join(' ')}\``)], rows);
  },

  library() {
    const through = (kind) =>
      words(process.execPath, '--expose-gc', join(root, 'scripts/bench/through.js'), kind, inputs.ts());
    const [plain, fix] = race([through('bare'), through('fix')]);
    const { megabytes } = runWatched(through('fix'));
    table(
      ['Node streams, 1 GB of TS', 'Time', 'Of the passthrough', 'Memory'],
      [
        ['`PassThrough`', seconds(plain), '', ''],
        ['`createFixStream`', seconds(fix), times(fix / plain), `${megabytes} MB`],
      ],
    );
  },

  start() {
    const [node, fix] = race([words(process.execPath, '-e', 0), cli('fix', inputs.segment())], 41).map((value) =>
      Math.round(value * 1000),
    );
    table(
      ['Whole process', 'Time', 'More than Node alone'],
      [
        ['`node -e 0`', `${node} ms`, ''],
        ['`fix` on a 2 MB segment', `${fix} ms`, `${fix - node} ms`],
      ],
    );
  },

  inlining() {
    const node = words(process.execPath, '--require', join(root, 'scripts/bench/keep-inlining.cjs'));
    const rows = ['fix', 'check'].map((verb) => {
      const command = `${node} ${words(join(root, 'dist/cli.cjs'), verb, inputs.ts())}`;
      const [off, on] = race([command, `KEEP_INLINING=1 ${command}`], 21);
      return [`\`${verb}\``, seconds(off), seconds(on), times(on / off)];
    });
    table(['1 GB of TS', 'As built', 'With inlining', 'Of the time as built'], rows);
  },

  long() {
    const copies = (count) => `cat ${words(...Array(count).fill(inputs.ts()))}`;
    const [one, ten] = [1, 10].map((count) => runWatched(`${copies(count)} | ${cli('fix')}`));
    const { stdout } = run(`(${copies(5)}; echo stray; ${copies(1)}) | ${cli('check', '--json')}`, {
      keepOutput: true,
    });
    const found = JSON.parse(stdout).findings.find(({ rule }) => rule === 'ts/sync').at.offset;
    table(
      ['`fix` from a pipe', 'Time', 'Of 1 GB', 'Memory'],
      [
        ['1 GB', seconds(one.seconds), '', `${one.megabytes} MB`],
        ['10 GB', seconds(ten.seconds), times(ten.seconds / one.seconds), `${ten.megabytes} MB`],
      ],
    );
    console.log(`\nStray bytes put at offset ${5 * statSync(inputs.ts()).size} are reported at offset ${found}.`);
  },

  async live() {
    const rows = [];
    for (const [name, command] of [
      ['`cat`', 'cat'],
      ['`fix`', cli('fix')],
    ]) {
      const { median, longest } = await liveDelay(command, inputs.ts(0.1));
      rows.push([name, `${median.toFixed(1)} ms`, `${longest.toFixed(1)} ms`]);
    }
    table(['Live at 20 Mbit/s', 'Median delay', 'Longest delay'], rows);
  },

  ladder() {
    const rows = [100, 500, 2000].flatMap((segments) =>
      [['check'], ['fix', '-o', `${scratch}/`]].map(([verb, ...flags]) => {
        const once = (format) => {
          clearScratch();
          return runWatched(cli(verb, inputs.ladder(segments, format), ...flags));
        };
        const rounds = [1, 2, 3].map(() => ['dash', 'hls'].map(once));
        const [dash, hls] = [0, 1].map((i) => median(rounds.map((round) => round[i].seconds)));
        const memory = [0, 1].map((i) => `${Math.max(...rounds.map((round) => round[i].megabytes))} MB`);
        return [`\`${verb}\`, ${segments} segments each`, seconds(dash), seconds(hls), times(hls / dash), ...memory];
      }),
    );
    table(['5 renditions', 'DASH', 'HLS', 'Of DASH', 'Memory, DASH', 'Memory, HLS'], rows);
  },

  storage() {
    const ladder = inputs.ladder(2000, 'hls');
    const script = (name, ...args) => words(process.execPath, join(root, 'scripts/bench', name), ...args);
    const afresh = { prepare: clearScratch, peer: script('bare-folder.cjs', dirname(ladder), scratch) };
    const again = (input) => ({
      setUp: cli('fix', input, '-o', `${scratch}/`),
      ours: cli('fix', '--in-place', join(scratch, basename(input))),
      peer: cli('check', join(scratch, basename(input))),
    });
    const jobs = {
      'A ladder to a new folder, against a bare Node loop': {
        ...afresh,
        ours: cli('fix', ladder, '-o', `${scratch}/`),
      },
      'The same by its folder': { ...afresh, ours: cli('fix', dirname(ladder), '-o', `${scratch}/`) },
      'The same through the library': { ...afresh, ours: script('fix-file.js', ladder, `${scratch}/`) },
      'A ladder that needs nothing, in place, against `check`': again(ladder),
      'The same for 1 GB of unfragmented MP4': again(inputs.ordinaryMp4()),
    };
    const rows = Object.entries(jobs).map(([name, { setUp, prepare, ours, peer }]) => {
      clearScratch();
      if (setUp) run(setUp);
      const { megabytes } = runWatched(ours);
      const [other, fix] = race([peer, ours], 3, prepare);
      return [name, seconds(other), seconds(fix), times(fix / other), `${megabytes} MB`];
    });
    table(['', 'The other', '`fix`', 'Of the other', 'Memory'], rows);
  },

  async remote() {
    const rows = (await remoteTimes()).map(({ name, fetching, checking, megabytes }) => [
      name,
      seconds(fetching),
      seconds(checking),
      times(checking / fetching),
      `${megabytes} MB`,
    ]);
    table(['From a server that waits 20 ms', 'Fetching in turn', '`check`', 'Of the fetching', 'Memory'], rows);
  },

  wide() {
    const [few, many] = [2500, 10_000].map((count) => runWatched(cli('check', inputs.wideManifest(count))));
    table(
      ['`check` on DASH', 'Time', 'Of 2,500', 'Memory'],
      [
        ['2,500 Representations', seconds(few.seconds), '', `${few.megabytes} MB`],
        ['10,000 Representations', seconds(many.seconds), times(many.seconds / few.seconds), `${many.megabytes} MB`],
      ],
    );
  },

  batch() {
    const folder = inputs.hlsFolder();
    const names = readdirSync(folder).filter((name) => name.endsWith('.ts'));
    // Replacing a file costs more than writing a new one, so each run starts with an empty folder.
    const afresh = (commands) => {
      rmSync(scratch, { recursive: true, force: true });
      mkdirSync(scratch);
      return commands.reduce((sum, command) => sum + run(command).seconds, 0);
    };
    const fix = median([1, 2, 3].map(() => afresh([cli('fix', folder, '-o', `${scratch}/`)])));
    const inPlace = median(
      [1, 2, 3].map(() => {
        afresh([`cp -R ${words(`${folder}/.`, scratch)} && sync`]);
        return run(cli('fix', '--in-place', scratch)).seconds;
      }),
    );
    const copy = afresh(names.map((name) => streamCopy(join(folder, name), 'mpegts', join(scratch, name))));
    table(
      [`${names.length} HLS segments`, 'Time', 'Against ffmpeg'],
      [
        ['One ffmpeg stream copy each', seconds(copy), ''],
        ['`fix` on the folder', seconds(fix), times(copy / fix)],
        ['`fix --in-place`, beside their playlist', seconds(inPlace), times(copy / inPlace)],
      ],
    );
  },
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = wanted.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no part '${unknown}'; choose from ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}
const version = /version (\S+)/.exec(ffmpeg(['-version']).stdout)[1];
console.log(
  `${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}, ffmpeg ${version}. Inputs are kept in ${inputs.folder}.`,
);
for (const name of wanted) {
  await PARTS[name]();
  rmSync(scratch, { recursive: true, force: true });
}
