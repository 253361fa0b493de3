// The least that a Node program can do to copy a folder safely: it reads, writes, flushes and renames each file.
const fs = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');

const [from, to] = process.argv.slice(2);
const fsync = promisify(fs.fsync);
const names = fs.readdirSync(from);
const queue = names.values();

async function copySome() {
  for (const name of queue) {
    const fd = fs.openSync(join(to, '.staged', name), 'wx');
    fs.writeFileSync(fd, fs.readFileSync(join(from, name)));
    await fsync(fd);
    fs.closeSync(fd);
  }
}

fs.mkdirSync(join(to, '.staged'), { recursive: true });
Promise.all(Array.from({ length: 64 }, copySome)).then(() => {
  for (const name of names) fs.renameSync(join(to, '.staged', name), join(to, name));
});
