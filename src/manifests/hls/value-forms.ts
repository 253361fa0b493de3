/** RFC 8216 4.2: the forms that the value of a tag or an attribute can have. */

import { list } from '../../phrases.ts';

export interface Form {
  /** The form in words, for a message. */
  what: string;
  /** What the value may be without quotes, and within quotes. Most forms allow only one of the two. */
  bare?: RegExp;
  quoted?: RegExp;
  /** Values that break the form in a way that players accept. */
  lenient?: RegExp;
}

export const bare = (what: string, pattern: RegExp, lenient?: RegExp): Form => ({ what, bare: pattern, lenient });
export const quoted = (what: string, pattern: RegExp, lenient?: RegExp): Form => ({ what, quoted: pattern, lenient });

export const oneOf = (...values: string[]): Form => bare(list(values, 'or'), new RegExp(`^(${values.join('|')})$`));
/** A later edition may add to these values, and a player skips a tag that has one that it does not know (6.3.1). */
export const knownSoFar = (...values: string[]): Form => ({ ...oneOf(...values), lenient: /^[A-Z\d-]+$/ });

export const ANYTHING = /^[^"]*$/;
const ISO_8601 =
  /^\d{4}-?(0[1-9]|1[0-2])-?(0[1-9]|[12]\d|3[01])(T([01]\d|2[0-4])(:?[0-5]\d(:?([0-5]\d|60)([.,]\d+)?)?)?(Z|[+-]\d\d(:?\d\d)?)?)?$/;

export const NOTHING = bare('no value', /^$/, ANYTHING);
export const INTEGER = bare('a whole number', /^\d{1,20}$/);
export const FLOAT = bare('a number that is not negative', /^(\d+(\.\d*)?|\.\d+)$/);
export const SIGNED_FLOAT = bare('a number', /^-?(\d+(\.\d*)?|\.\d+)$/);
export const HEXADECIMAL = bare('0x and hexadecimal digits in upper case', /^0[xX][\dA-F]+$/, /^0x[\da-f]+$/i);
export const YES_OR_NO = oneOf('YES', 'NO');
/** Only the second edition forbids an empty string. */
export const STRING = quoted('a quoted string that is not empty', /^[^"]+$/, /^$/);
export const ANY_STRING = quoted('a quoted string', ANYTHING);
export const DATE = bare('an ISO 8601 date', ISO_8601);
export const QUOTED_DATE = quoted('a quoted ISO 8601 date', ISO_8601);
export const LANGUAGE = quoted('a quoted RFC 5646 language tag', /^([a-z]{2,3}|[ix](?=-))(-[a-z\d]{1,8})*$/i, ANYTHING);

/** A misquoted value would be right with quotes added, or with its quotes taken off. */
export type Verdict = 'right' | 'tolerated' | 'misquoted' | 'wrong';

export function judge(form: Form, text: string, isQuoted = false): Verdict {
  const asWritten = isQuoted ? form.quoted : form.bare;
  if (asWritten?.test(text)) return 'right';
  if (asWritten && form.lenient?.test(text)) return 'tolerated';
  return (isQuoted ? form.bare : form.quoted)?.test(text) ? 'misquoted' : 'wrong';
}
