/** ISO/IEC 23009-1 5.3.9.4.4: the identifiers of a segment template. */

export type TemplateValues = Partial<
  Record<'RepresentationID' | 'Bandwidth' | 'Number' | 'Time', string | number | bigint>
>;

const IDENTIFIER = /\$(RepresentationID|Bandwidth|Number|Time|)(?:%0?(\d{0,2})[diu])?\$/g;

/** Returns the function that fills a template in. It runs for every segment, so the template is taken apart once. */
export function fillerOf(template: string): (values: TemplateValues) => string {
  const identifiers = [...template.matchAll(IDENTIFIER)].map(([whole, name, width = '0']) => ({
    name: name as keyof TemplateValues,
    width: Number(width),
    unfilled: name === '' ? '$' : whole,
  }));
  const literals = template.split(IDENTIFIER).filter((_, i) => i % 3 === 0);
  return (values) => {
    let text = literals[0];
    for (let i = 0; i < identifiers.length; i++) {
      const { name, width, unfilled } = identifiers[i];
      const value = values[name];
      text += (value === undefined ? unfilled : value.toString().padStart(width, '0')) + literals[i + 1];
    }
    return text;
  };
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
