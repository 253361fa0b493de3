/** ISO/IEC 23009-1 5.3.9.4.4: the identifiers of a segment template. */

export type TemplateValues = Partial<
  Record<'RepresentationID' | 'Bandwidth' | 'Number' | 'Time', string | number | bigint>
>;

const IDENTIFIER = /\$(RepresentationID|Bandwidth|Number|Time|)(?:%0?(\d{0,2})[diu])?\$/g;

export function fillTemplate(template: string, values: TemplateValues): string {
  return template.replace(IDENTIFIER, (whole, name: keyof TemplateValues | '', width = '0') => {
    if (name === '') return '$';
    return values[name] === undefined ? whole : `${values[name]}`.padStart(Number(width), '0');
  });
}

/** Stands in for a number or a time while a template is turned into a path. */
export const PLACEHOLDER = 'PLACEHOLDER-OF-THE-SEGMENT';

/** The segment numbers or times in the file names that match `pattern`, in ascending order. */
export function numbersIn(pattern: string, names: readonly string[]): bigint[] {
  const parts = pattern.split(PLACEHOLDER).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const matcher = new RegExp(`^${parts.join('(\\d+)')}$`);
  const numbers = names.flatMap((name) => matcher.exec(name)?.slice(1, 2).map(BigInt) ?? []);
  return [...new Set(numbers)].sort((a, b) => (a < b ? -1 : 1));
}
