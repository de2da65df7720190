const mostPatternsCompared = 16;

/** Small differences that are rarely meant, each with what makes it vanish. */
const slips: readonly (readonly [string, (text: string) => string])[] = [
  ['in letter case', (text) => text.toLowerCase()],
  ['in white space at its ends', (text) => text.trim()],
  ['in a final "/"', (text) => (text.endsWith('/') ? text.slice(0, -1) : text)],
  ['in "spiffe://"', (text) => text.replace(/^spiffe:\/\//, '')],
];

export interface Likeness {
  readonly pattern: string;
  /** From 0 to 1. */
  readonly degree: number;
  /** Completes "differs only …". */
  readonly slip?: string | undefined;
}

/** The pattern that looks most like a value which none matches. It goes by their text alone, which is cheap. */
export function likest(patterns: readonly string[], value: string): Likeness | undefined {
  let best: Likeness | undefined;
  for (const pattern of patterns.slice(0, mostPatternsCompared)) {
    const mayBeSlip = pattern !== value && Math.abs(pattern.length - value.length) <= 'spiffe://'.length;
    const slip = mayBeSlip ? slips.find(([, even]) => even(pattern) === even(value)) : undefined;
    if (slip) return { pattern, degree: 1, slip: slip[0] };
    const degree = sharedEnds(pattern, value) / Math.max(pattern.length, value.length, 1);
    if (!best || degree > best.degree) best = { pattern, degree };
  }
  return best;
}

/** How many characters two texts share at their start and at their end. */
function sharedEnds(one: string, other: string): number {
  const shorter = Math.min(one.length, other.length);
  let start = 0;
  while (start < shorter && one[start] === other[start]) start++;
  let end = 0;
  while (start + end < shorter && one[one.length - 1 - end] === other[other.length - 1 - end]) end++;
  return start + end;
}
