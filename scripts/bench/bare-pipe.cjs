// The least that a Node program can do in a pipe: write what it reads.
const { readSync, writeSync } = require('node:fs');

const buffer = Buffer.allocUnsafeSlow(1 << 16);
for (let count = readSync(0, buffer); count > 0; count = readSync(0, buffer)) writeSync(1, buffer, 0, count);
