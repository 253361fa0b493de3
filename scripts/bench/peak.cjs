// Loaded into a process to have it print its peak resident memory, in bytes, as it ends.
const { writeSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

if (isMainThread) process.on('exit', () => writeSync(2, `peak ${process.resourceUsage().maxRSS * 1024}\n`));
