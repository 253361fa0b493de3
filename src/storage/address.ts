/** URLs as inputs, and how they are shown: never with their password or their query, where a signed URL has its token. */

export function isHttp(input: string): boolean {
  return /^https?:\/\//i.test(input);
}

export function shownUrl({ origin, pathname }: URL): string {
  return origin + pathname;
}

/** The name of an input in messages and reports. */
export function shownName(input: string): string {
  if (!isHttp(input)) return input;
  return URL.canParse(input) ? shownUrl(new URL(input)) : 'the URL';
}

/** A query ends at a space or a quote, less the punctuation of the sentence around it. */
const SECRETS = /(?<=\/\/)[^\s/"]*@|\?[^\s"]*[^\s"',;:)]/g;

/** Takes the passwords and queries out of every string in a value, such as a report that quotes a playlist's URIs. */
export function withoutSecrets<T>(value: T): T {
  return JSON.parse(JSON.stringify(value, (_, part) => (typeof part === 'string' ? part.replace(SECRETS, '') : part)));
}
