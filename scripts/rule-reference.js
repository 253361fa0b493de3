// Writes docs/rules.md from the rules. With --print it prints the page in place of writing it.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './root.js';

const GROUPS = {
  ts: 'Transport streams',
  tstd: 'Buffer model, with `--tstd`',
  green: 'Green metadata',
  video: 'Bitstreams',
  mp4: 'MP4 and MOV',
  matroska: 'Matroska',
  dash: 'Manifests',
  hls: 'Playlists',
};
const MARK = '<!-- What follows is written by `npm run docs`. -->';

const list = (...words) =>
  JSON.parse(execFileSync(process.execPath, [join(root, 'dist/cli.cjs'), 'rules', '--json', ...words])).rules;
const rules = list();
const untitled = rules.find(({ rule }) => !(rule.split('/')[0] in GROUPS));
if (untitled) throw new Error(`GROUPS has no title for ${untitled.rule}`);
const targets = [...new Set(rules.flatMap((rule) => rule.targets))].map((name) => ({
  name,
  rules: list('--target', name),
}));

/** What each target says of a rule. */
function cellsOf(id) {
  const cells = targets.map((target) => {
    const own = target.rules.find(({ rule }) => rule === id);
    if (!own) return '';
    const values = Object.entries(own.parameters).flatMap(([name, value]) =>
      value === null || typeof value === 'object' ? [] : `; \`${name}\` ${value}`,
    );
    return `${own.severity}, ${own.spec} ${own.clauses.join(', ')}${values.join('')}`;
  });
  return cells.map((cell, i) => (cell !== '' && cell === cells[i - 1] ? 'the same' : cell));
}

const code = (name) => `\`${name}\``;
const line = (cells) => `| ${cells.join(' | ')} |`;
const heads = ['Rule', ...targets.map(({ name }) => code(name)), 'Fixable', 'Parameters', 'What must hold'];
const sections = Object.entries(GROUPS).map(([group, title]) => {
  const rows = rules
    .filter(({ rule }) => rule.startsWith(`${group}/`))
    .map(({ rule, fixable, parameters, summary }) =>
      line([code(rule), ...cellsOf(rule), fixable ? 'yes' : '', Object.keys(parameters).map(code).join(', '), summary]),
    );
  return [`## ${title}`, '', line(heads), `|${'---|'.repeat(heads.length)}`, ...rows].join('\n');
});

const path = join(root, 'docs/rules.md');
const page = `${readFileSync(path, 'utf8').split(MARK)[0]}${MARK}\n\n${sections.join('\n\n')}\n`;
if (process.argv.includes('--print')) process.stdout.write(page);
else writeFileSync(path, page);
