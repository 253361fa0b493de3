/** The HTML report: one page that needs no script and no other file. For several inputs it opens with a table of them. */

import { plural } from '../phrases.ts';
import { renderOutcome } from './html.ts';
import { markup as html, Markup } from './markup.ts';
import type { Outcome, ReportFormat } from './outcome.ts';
import { nameOf } from './words.ts';

const STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1c2330; --quiet: #5b6577; --line: #d9dee7; --paper: #fff; --plot: #1f66c7; --error: #c22a2a; --warning: #946200; --ok: #1b7a3d; --marked: #fdf1d6 }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e8ef; --quiet: #9aa4b5; --line: #38404e; --paper: #161a21; --plot: #6aa9ff; --error: #ff7b72; --warning: #e3b341; --ok: #56d364; --marked: #3a2f14 } }
body { font: 14px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 1160px; margin: 24px auto; padding: 0 20px; overflow-wrap: anywhere }
h1 { font-size: 22px; margin: 0 } h2 { font-size: 17px; margin: 22px 0 6px; border-bottom: 1px solid var(--line) } h3 { font-size: 14px; margin: 10px 0 2px }
.verdict { font-size: 16px; font-weight: 600; margin: 4px 0 } .quiet { color: var(--quiet) } .error { color: var(--error) } .warning { color: var(--warning) } .advice { color: var(--plot) } .ok { color: var(--ok) }
table { border-collapse: collapse } th, td { text-align: left; vertical-align: top; padding: 1px 16px 1px 0 } th { font-weight: 400; color: var(--quiet); white-space: nowrap }
.wide { overflow-x: auto } .ladder { overflow-wrap: normal } .ladder th { white-space: normal } .ladder .first, .inputs td { border-top: 1px solid var(--line) } .ladder small { display: block }
mark { display: inline-block; margin: 1px 0; padding: 0 5px; border: 1px solid; border-radius: 3px; background: var(--marked); color: inherit; font-weight: 600 }
.inputs { width: 100% } .inputs .result { font-weight: 600; white-space: nowrap } .inputs .name { width: 32% } a { color: var(--plot) } .back { float: right }
section { content-visibility: auto; contain-intrinsic-size: auto 900px; margin-top: 36px; padding-top: 12px; border-top: 3px solid var(--quiet) }
.finding { margin: 4px 0 8px; padding-left: 10px; border-left: 3px solid var(--line) }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(460px, 100%), 1fr)); gap: 10px 24px } figure { margin: 0; max-width: 640px }
svg { display: block; width: 100% } text { font-size: 11px; fill: var(--quiet) } polyline { fill: none; stroke: var(--plot); stroke-width: 1.3; stroke-linejoin: round } circle { fill: var(--plot) }
.grid { stroke: var(--line) } .limit { stroke: var(--error); stroke-dasharray: 5 4 }`);

/** An input's row in the table. */
interface Row {
  name: string;
  result: (typeof RESULTS)[number];
  errors?: number;
  warnings?: number;
  /** The first error or warning, or why the input cannot be read. */
  problem?: string;
}

/** In the order of the table. */
const RESULTS = ['not read', 'failed', 'passed'] as const;

function rowOf(outcome: Outcome): Row {
  const name = nameOf(outcome);
  if ('error' in outcome) return { name, result: 'not read', problem: outcome.error.message };
  const { ok, findings } = outcome;
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  return {
    name,
    result: ok ? 'passed' : 'failed',
    errors,
    warnings: findings.length - errors,
    problem: findings[0]?.message.slice(0, 400),
  };
}

const rankOf = ({ result, errors, warnings }: Row): number =>
  3 * RESULTS.indexOf(result) + (errors ? 0 : warnings ? 1 : 2);

function renderRow({ name, result, errors, warnings, problem }: Row, index: number): Markup {
  return html`<tr><td class="result ${result === 'passed' ? 'ok' : 'error'}">${result}</td><td class="name"><a href="#input-${index + 1}">${name}</a></td><td>${errors}</td><td>${warnings}</td><td class="quiet">${problem}</td></tr>\n`;
}

function head(title: string): Markup {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}: hevc-signal check</title><style>${STYLE}</style></head><body>\n`;
}

function* layOutBatch(rows: readonly Row[]): Generator<string | number> {
  const title = plural(rows.length, 'input');
  const order = [...rows.keys()].sort((a, b) => rankOf(rows[a]) - rankOf(rows[b]));
  const counts = RESULTS.map((name) => `${rows.filter(({ result }) => result === name).length} ${name}`);
  const isOk = rows.every(({ result }) => result === 'passed');
  yield html`${head(title)}<h1 id="inputs">${title}</h1><p class="verdict ${isOk ? 'ok' : 'error'}">${counts.join(', ')}</p>
<table class="inputs"><tr>${['Result', 'Input', 'Errors', 'Warnings', 'First problem'].map((name) => html`<th>${name}</th>`)}</tr>\n`
    .source;
  for (const index of order) yield renderRow(rows[index], index).source;
  yield '</table>\n';
  for (const index of order)
    yield* [`<section id="input-${index + 1}"><a class="back" href="#inputs">All inputs</a>\n`, index, '</section>\n'];
}

export const htmlFormat: ReportFormat<Row> = {
  section: (outcome, plots) => ({ text: renderOutcome(outcome, plots).source, summary: rowOf(outcome) }),

  *layOut(rows) {
    yield* rows.length === 1 ? [head(rows[0].name).source, 0] : layOutBatch(rows);
    yield '</body></html>\n';
  },
};
