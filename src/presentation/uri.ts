/** Decodes percent escapes. Unlike decodeURIComponent, it lets a percent sign that begins no escape stand for itself. */
export function safelyDecoded(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}
