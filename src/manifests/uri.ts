/** Decodes percent escapes. Unlike decodeURIComponent, it lets a percent sign that begins no escape stand for itself. */
export function safelyDecoded(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** Equal for the URLs of one file, whatever their queries and escapes. */
export function fileKey(url: URL): string {
  // A presentation keeps several keys for each segment, so most share the string of their URL.
  if (/^file:[^%?#]*$/.test(url.href)) return url.href;
  return `${url.protocol}//${url.host}${safelyDecoded(url.pathname)}`;
}

export function fileName({ pathname }: URL): string {
  return safelyDecoded(pathname.slice(pathname.lastIndexOf('/') + 1));
}
