// The licence notices of the packages that the build copies into dist/.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './root.js';

/** The folder of the innermost package in a path, which esbuild writes with forward slashes on every system. */
const PACKAGE_FOLDER = /^(.*\/)?node_modules\/(@[^/]+\/)?[^/]+/;

function noticeOf(folder) {
  const read = (name) => readFileSync(join(root, folder, name), 'utf8').trim();
  const { name, version, license } = JSON.parse(read('package.json'));
  const files = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${name} is bundled, but has no licence file to ship with it`);
  return [`== ${name} ${version} (${license}) ==`, ...files.sort().map(read)].join('\n\n');
}

/** The text of the notices file, from the metafiles that esbuild gives for the bundles. */
export function noticesFor(metafiles) {
  const paths = metafiles.flatMap(({ inputs }) => Object.keys(inputs));
  const folders = new Set(paths.flatMap((path) => path.match(PACKAGE_FOLDER)?.[0] ?? []));
  const notices = [...folders].sort().map(noticeOf);
  return `${['The bundles in this folder include code from these packages.', ...notices].join('\n\n')}\n`;
}
