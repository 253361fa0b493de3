/** The part of the HTML report that is about one input. */

import type { Report } from '../engine/report.ts';
import type { VariantAttributes, VariantInfo } from '../manifests/hls/variant-info.ts';
import type { VideoInfo } from '../media/video-info.ts';
import type { Advice, Finding } from '../pass/findings.ts';
import { clockTime, renderChanges, renderPlot } from './chart.ts';
import { differencesOf, verdictOn } from './differences.ts';
import { markup as html, type Markup } from './markup.ts';
import type { Outcome, PlotData } from './outcome.ts';
import {
  attributesIn,
  describeAssessment,
  describeCheck,
  describeDetails,
  describeGreen,
  describeVerdict,
  describeVideo,
  nameOf,
  VARIANT_ATTRIBUTES,
  variantTitle,
  videoTitle,
} from './words.ts';

/** With these and the limits on plots, an input takes under 1 MB of the page. */
const MAX_FINDINGS = 300;
const MAX_ADVICE = 50;
const MAX_STREAMS = 24;
const MAX_ROWS = 30;
const MAX_VARIANTS = 60;

const IN_NUMERIC_ORDER = new Intl.Collator('en', { numeric: true }).compare;

/** `after` gives more rows to follow the one with that index. */
function rows(entries: [string, string][], after?: (index: number) => Markup[]): Markup {
  return html`<table>${entries.slice(0, MAX_ROWS).map(([name, value], i) => html`<tr><th>${name}</th><td>${value}</td></tr>${after?.(i)}`)}</table>`;
}

function more(count: number, what: string): Markup | false {
  return (
    count > 0 &&
    html`<p class="quiet">${count} more ${what} are left out of this page; check --json has the findings and streams in full.</p>`
  );
}

function renderRemark(label: string, found: Advice): Markup {
  const details = describeDetails(found.rule, found);
  return html`<div class="finding"><b class="${label}">${label}</b> ${found.message.slice(0, 400)}<br><span class="quiet">${details.slice(0, 400)}</span>${found.hint && html`<br>Hint: ${found.hint}`}</div>`;
}

function renderAdvice(advice: readonly Advice[]): Markup {
  const shown = advice.slice(0, MAX_ADVICE).map((found) => renderRemark('advice', found));
  return html`<h2>Advice</h2>${shown}${more(advice.length - shown.length, 'pieces of advice')}`;
}

function renderFindings(findings: readonly Finding[]): Markup {
  if (findings.length === 0) return html`<h2>Findings</h2><p>None.</p>`;
  const shown = findings.slice(0, MAX_FINDINGS);
  const ofSeverity = (title: string, severity: Finding['severity']): Markup | false => {
    const some = shown.filter((finding) => finding.severity === severity);
    const clauseOf = ({ spec, clause }: Finding): string => `${spec} clause ${clause}`;
    const clauses = [...new Set(some.map(clauseOf))].sort(IN_NUMERIC_ORDER);
    const under = (clause: string): Markup =>
      html`<h3>${clause}</h3>${some.filter((finding) => clauseOf(finding) === clause).map((finding) => renderRemark(severity, finding))}`;
    return some.length > 0 && html`<h2>${title}</h2>${clauses.map(under)}`;
  };
  return html`${ofSeverity('Errors', 'error')}${ofSeverity('Warnings', 'warning')}${more(findings.length - shown.length, 'findings')}`;
}

/** A difference has a sign, a frame and a word, so that it shows without colour too. */
const marked = (text: string, kind: string): Markup => html`<mark class="${kind}">&ne;&nbsp;${text}</mark>`;

function renderStated(variant: VariantInfo, key: keyof VariantAttributes, report: Report): Markup {
  const text = `${variant.stated[key] ?? ''}`.slice(0, 200);
  const verdict = verdictOn(variant, key, report);
  if (!verdict || (verdict === 'advice' && !text)) return html`<td>${text || '-'}</td>`;
  if (verdict === 'allowed') return html`<td>${text}<small class="quiet">differs, as allowed</small></td>`;
  return html`<td>${marked(text || 'missing', verdict)}<small class="${verdict}">${verdict === 'unjudged' ? 'not checked' : verdict}</small></td>`;
}

function renderLadder(variants: readonly VariantInfo[], report: Report): Markup {
  const keys = attributesIn(variants);
  const shown = variants.slice(0, MAX_VARIANTS).map((variant) => {
    const { stated, measured } = variant;
    const cells = keys.map(
      (key) =>
        html`<td class="${stated[key] === measured[key] && 'quiet'}">${`${measured[key] ?? '-'}`.slice(0, 200)}</td>`,
    );
    return html`<tr class="first"><td rowspan="2">${variantTitle(variant).slice(0, 200)}</td><th>stated</th>${keys.map((key) => renderStated(variant, key, report))}</tr><tr><th>measured</th>${cells}</tr>`;
  });
  return html`<h2>Ladder</h2><div class="wide"><table class="ladder"><tr><th></th><th></th>${keys.map((key) => html`<th>${VARIANT_ATTRIBUTES[key]}</th>`)}</tr>${shown}</table></div>${more(variants.length - shown.length, 'variants')}`;
}

/** Each value is followed by what the container or the manifest wrongly says of it. */
function renderVideo(video: VideoInfo, report: Report): Markup {
  const entries = describeVideo(video, report.format);
  const differences = differencesOf(
    video,
    entries.map(([name]) => name),
    report,
  ).slice(0, MAX_ROWS);
  const after = (index: number): Markup[] =>
    differences
      .filter(({ row }) => row === index)
      .map(
        ({ severity, message }) =>
          html`<tr><th class="${severity}">${severity}</th><td>${marked(message.slice(0, 400), severity)}</td></tr>`,
      );
  return html`<h3>${videoTitle(video)}</h3>${rows(entries, after)}`;
}

function renderPlots({ all, changes, omitted }: PlotData): Markup {
  const duration = Math.max(
    0.01,
    ...all.map(({ series }) => series.peaks.length * series.step),
    ...changes.map(({ time }) => time),
  );
  const inTime = changes.toSorted((a, b) => a.time - b.time);
  return html`${all.length > 0 && html`<h2>Over time</h2><div class="plots">${all.map((plot) => renderPlot(plot, duration))}</div>${more(omitted.plots.size, 'plots')}`}
${
  changes.length > 0 &&
  html`<h2>Signalling changes</h2>${renderChanges(inTime, duration)}<table>${inTime.map(
    ({ time, subject, text }) => html`<tr><th>${clockTime(time)}</th><td>${subject}</td><td>${text}</td></tr>`,
  )}</table>${more(omitted.changes, 'changes')}`
}`;
}

export function renderOutcome(report: Outcome, plots?: PlotData): Markup {
  const title = html`<h1>${nameOf(report)}</h1>`;
  if ('error' in report) return html`${title}\n<p class="verdict error">Not read: ${report.error.message}</p>\n`;
  const verdict = describeVerdict(report);
  return html`${title}
<p class="verdict ${report.ok ? 'ok' : 'error'}">${verdict[0].toUpperCase()}${verdict.slice(1)}</p>
${rows(describeCheck(report))}
${report.assessments.slice(0, MAX_STREAMS).map((assessment) => rows(describeAssessment(assessment, report)))}
${report.notes.slice(0, MAX_ROWS).map((note) => html`<p class="quiet">Note: ${note}</p>`)}
${report.variants?.length ? renderLadder(report.variants, report) : ''}
${renderFindings(report.findings)}
<h2>Video</h2>
${report.video.slice(0, MAX_STREAMS).map((video) => renderVideo(video, report))}
${more(report.video.length - MAX_STREAMS, 'streams')}
${report.green.slice(0, MAX_STREAMS).map((green) => html`<h3>PID ${green.pid}: green metadata</h3>${rows(describeGreen(green))}`)}
${report.advice.length > 0 && renderAdvice(report.advice)}
${plots && renderPlots(plots)}
<h2>Rules</h2>
<details><summary>${report.passedRules.length} passed</summary>${report.passedRules.join(', ')}</details>
<details><summary>${report.notExercisedRules.length} not exercised</summary>${report.notExercisedRules.join(', ')}</details>
`;
}
