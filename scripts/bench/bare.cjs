// The least that a Node program can do with a file: read it all, or with a count, so many pieces spread over it.
const { fstatSync, openSync, readSync } = require('node:fs');

const [path, pieces] = process.argv.slice(2);
const fd = openSync(path, 'r');
const { size } = fstatSync(fd);
const buffer = Buffer.allocUnsafeSlow(pieces ? 1024 : 2 << 20);
const step = pieces ? Math.ceil(size / pieces) : buffer.length;
for (let at = 0; at < size; at += step) readSync(fd, buffer, 0, buffer.length, at);
