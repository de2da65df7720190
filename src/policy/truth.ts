import type { Effect } from './model.ts';

/** `unknown` is a test that cannot be judged, such as one of a malformed address. */
export type Truth = boolean | 'unknown';

/** What cannot be judged never helps the caller: it fails an allow and holds a deny. */
export function holdsFor(effect: Effect, truth: Truth): boolean {
  return truth === 'unknown' ? effect === 'deny' : truth;
}
