// The least that a Node program can do in a pipe: write what it reads.
const { readSync, writeSync } = require('node:fs');

// For the offset, see allocateForIo in src/bits/bytes.ts.
const buffer = Buffer.allocUnsafeSlow(64 + (1 << 16)).subarray(64);
for (let count = readSync(0, buffer); count > 0; count = readSync(0, buffer)) writeSync(1, buffer, 0, count);
