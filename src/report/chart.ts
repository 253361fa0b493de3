/** Plots, as inline SVG. */

import type { Plot, SignallingChange } from '../media/plots.ts';
import { markup as html, type Markup } from './markup.ts';

const WIDTH = 560;
const HEIGHT = 150;
const LEFT = 58;
const RIGHT = WIDTH - 14;
const TOP = 10;
const BOTTOM = HEIGHT - 22;
const ROUNDING_NOISE = 1e-4;

function figure(value: number): string {
  const size = Math.abs(value);
  if (size < ROUNDING_NOISE) return '0';
  if (size >= 1e6) return `${+(value / 1e6).toPrecision(3)}M`;
  return size >= 1e4 ? `${+(value / 1e3).toPrecision(3)}k` : `${+value.toPrecision(size >= 1000 ? 4 : 3)}`;
}

export function clockTime(seconds: number): string {
  return seconds < 120
    ? `${+seconds.toFixed(2)} s`
    : `${Math.floor(seconds / 3600)}:${new Date(seconds * 1000).toISOString().slice(14, 19)}`;
}

function xOf(time: number, duration: number): number {
  return +(LEFT + ((RIGHT - LEFT) * time) / duration).toFixed(1);
}

function timeAxis(duration: number, y: number): Markup[] {
  return [0, 0.25, 0.5, 0.75, 1].map(
    (share) =>
      html`<text x="${xOf(share, 1)}" y="${y}" text-anchor="${share === 1 ? 'end' : 'middle'}">${clockTime(share * duration)}</text>`,
  );
}

export function renderPlot({ subject, title, unit, series, limit }: Plot, duration: number): Markup {
  const points = series.peaks.flatMap((value, i) => (value === undefined ? [] : { time: i * series.step, value }));
  const values = points.map(({ value }) => value);
  const peak = Math.max(...values);
  const low = Math.min(0, ...values);
  const high = Math.max(peak, limit ?? 0, low + 1e-9);
  const yOf = (value: number): number => Math.round(BOTTOM - ((BOTTOM - TOP) * (value - low)) / (high - low));
  const line = points.map(({ time, value }) => `${xOf(time, duration)},${yOf(value)}`).join(' ');
  const over = limit !== undefined && peak > limit + 1e-3;
  const level = (value: number, kind: string): Markup =>
    html`<line class="${kind}" x1="${LEFT}" x2="${RIGHT}" y1="${yOf(value)}" y2="${yOf(value)}"/>`;
  return html`<figure><figcaption><b>${title}</b> ${subject} <span class="${over ? 'error' : 'quiet'}">peak ${figure(peak)} ${unit}${limit !== undefined && `, limit ${figure(limit)}`}</span></figcaption>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${[low, (low + high) / 2, high].map(
    (value) =>
      html`${level(value, 'grid')}<text x="${LEFT - 6}" y="${yOf(value) + 4}" text-anchor="end">${figure(value)}</text>`,
  )}${timeAxis(duration, HEIGHT - 5)}<polyline points="${line}"/>${points.length < 40 && points.map(({ time, value }) => html`<circle cx="${xOf(time, duration)}" cy="${yOf(value)}" r="2"/>`)}${limit !== undefined && level(limit, 'limit')}</svg></figure>`;
}

export function renderChanges(changes: readonly SignallingChange[], duration: number): Markup {
  const marks = changes.map(
    ({ time, subject, text }) =>
      html`<circle cx="${xOf(time, duration)}" cy="14" r="4"><title>${subject}: ${text}</title></circle>`,
  );
  return html`<figure><svg viewBox="0 0 ${WIDTH} 44" role="img" aria-label="Signalling changes"><line class="grid" x1="${LEFT}" x2="${RIGHT}" y1="14" y2="14"/>${marks}${timeAxis(duration, 38)}</svg></figure>`;
}
