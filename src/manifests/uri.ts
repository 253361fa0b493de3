/** Decodes percent escapes. Unlike decodeURIComponent, it lets a percent sign that begins no escape stand for itself. */
export function safelyDecoded(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** Equal for the URLs of one file, whatever their escapes. Only on a server does the query count. */
export function fileKey(url: URL): string {
  // A presentation keeps several keys for each segment, so most share the string of their URL.
  if (/^file:[^%?#]*$/.test(url.href)) return url.href;
  return `${url.protocol}//${url.host}${safelyDecoded(url.pathname)}${isOnServer(url) ? url.search : ''}`;
}

export function fileName({ pathname }: URL): string {
  return safelyDecoded(pathname.slice(pathname.lastIndexOf('/') + 1));
}

export function isOnServer({ protocol }: URL): boolean {
  return protocol === 'http:' || protocol === 'https:';
}

/**
 * Whether the file that a document names is looked for. A local document does not lead to a server. A remote one that
 * names a local file has that looked for, and it is never found.
 */
export function isLookedFor({ protocol }: URL, document: URL): boolean {
  return isOnServer(document) ? protocol !== 'data:' : protocol === 'file:';
}
