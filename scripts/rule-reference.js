// Writes docs/rules.md from the rules. With --print it prints the page in place of writing it.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './root.js';

const GROUPS = {
  ts: 'Transport streams (H.222.0)',
  tstd: 'Buffer model (H.222.0, with `--tstd`)',
  green: 'Green metadata (H.222.0)',
  video: 'Bitstreams (TS 26.116)',
  mp4: 'Files (TS 26.116)',
  dash: 'Manifests (TS 26.116)',
};
const MARK = '<!-- What follows is written by `npm run docs`. -->';

const { rules } = JSON.parse(execFileSync(process.execPath, [join(root, 'dist/cli.cjs'), 'rules', '--json']));
const sections = Object.entries(GROUPS).map(([group, title]) => {
  const rows = rules
    .filter(({ rule }) => rule.startsWith(`${group}/`))
    .map(
      ({ rule, clauses, severity, fixable, summary }) =>
        `| \`${rule}\` | ${clauses.join(', ')} | ${severity} | ${fixable ? 'yes' : ''} | ${summary} |`,
    );
  return [
    `## ${title}`,
    '',
    '| Rule | Clause | Severity | Fixable | What must hold |',
    '|---|---|---|---|---|',
    ...rows,
  ].join('\n');
});

const path = join(root, 'docs/rules.md');
const page = `${readFileSync(path, 'utf8').split(MARK)[0]}${MARK}\n\n${sections.join('\n\n')}\n`;
if (process.argv.includes('--print')) process.stdout.write(page);
else writeFileSync(path, page);
