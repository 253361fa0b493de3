// Preloaded into the command. At the FAIL_AT-th call that changes or flushes a file, the process is killed, or with
// FAIL_WITH the call fails. With COPY_TO, the working folder is copied there ahead of every such call, as a kill would
// leave it. With NO_LINKS there are no hard links, as on many shares.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { errno } = require('node:os').constants;

const { FAIL_AT, FAIL_WITH, COPY_TO, NO_LINKS } = process.env;
const errorOf = (code) => Object.assign(new Error(code), { code, errno: -errno[code] });
const { writeSync } = fs;
let count = 0;

function isDue(name, [, flags]) {
  if (name.startsWith('open') && !/w/.test(flags)) return false;
  count++;
  // A file that a call on another thread removes meanwhile is left out, and cp says so.
  if (COPY_TO) spawnSync('cp', ['-a', '.', `${COPY_TO}/${`${count}`.padStart(4, '0')}-${name}`]);
  if (count !== Number(FAIL_AT)) return false;
  writeSync(2, `failing at ${name}\n`);
  if (!FAIL_WITH) process.kill(process.pid, 'SIGKILL');
  return true;
}

function wrap(holder, names, fail) {
  for (const name of names) {
    const real = holder[name];
    holder[name] = (...args) => (isDue(name, args) ? fail(errorOf(FAIL_WITH), args) : real(...args));
  }
}

const throwIt = (error) => {
  throw error;
};
if (NO_LINKS) fs.linkSync = () => throwIt(errorOf('EPERM'));
wrap(fs, ['openSync', 'mkdirSync', 'linkSync', 'renameSync', 'rmSync', 'rmdirSync', 'unlinkSync'], throwIt);
wrap(fs, ['open', 'writeFile', 'fsync', 'rm'], (error, args) => process.nextTick(args.at(-1), error));
