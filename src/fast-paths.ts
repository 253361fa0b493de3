/**
 * The one switch for every fast path. Each is a short cut to a result that the plain path gives too, so output and
 * reports do not depend on it. HEVC_SIGNAL_FAST_PATHS=0 turns them off, to test that or to rule them out.
 */
export function fastPathsOn(): boolean {
  return process.env.HEVC_SIGNAL_FAST_PATHS !== '0';
}
