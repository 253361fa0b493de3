/** Seconds since 1970, or NaN. A date without a time zone is in UTC (RFC 8216bis 4.4.4.6). */
export function secondsOfDate(date = ''): number {
  return Date.parse(/T[\d:.]+$/.test(date) ? `${date}Z` : date) / 1000;
}
