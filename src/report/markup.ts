/** A template tag for HTML and XML that escapes every value, except one that is `Markup` already. */

export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type Value = Markup | string | number | false | undefined | readonly Value[];

/** White space is among them, since a parser turns it into spaces within an attribute. */
const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

/** XML 1.0 has no way to write most control characters, a lone surrogate, U+FFFE or U+FFFF. They are spelt as in JSON. */
const escaped = (character: string): string =>
  ENTITIES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

function render(value: Value): string {
  if (value instanceof Markup) return value.source;
  if (Array.isArray(value)) return value.map(render).join('');
  return value === false || value === undefined ? '' : `${value}`.replace(/[&<>"'\p{Cc}\p{Cs}\ufffe\uffff]/gu, escaped);
}

export function markup(strings: TemplateStringsArray, ...values: Value[]): Markup {
  return new Markup(strings.reduce((source, string, i) => source + render(values[i - 1]) + string));
}
