// Preloaded into the command. At the FAIL_AT-th call that changes or flushes a file, the process is killed, or with
// FAIL_WITH the call fails. With NO_LINKS there are no hard links, as on many shares.
const fs = require('node:fs');
const { errno } = require('node:os').constants;

const { FAIL_AT, FAIL_WITH, NO_LINKS } = process.env;
const errorOf = (code) => Object.assign(new Error(code), { code, errno: -errno[code] });
const { writeSync } = fs;
let count = 0;

function isDue(name, [, flags]) {
  if ((name.startsWith('open') && !/w/.test(flags)) || ++count !== Number(FAIL_AT)) return false;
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
