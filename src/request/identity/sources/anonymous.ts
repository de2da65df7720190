import type { IdentitySource } from '../identity.ts';

/** One subject for every request that gets this far. */
export function anonymousSource(subject: string): IdentitySource {
  return { identify: () => ({ subject }) };
}
