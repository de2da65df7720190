import { composed } from '../patterns/linear-text.ts';

const mostPatternsCompared = 16;

/** Small differences that are rarely meant, each with what makes it vanish. */
const slips: readonly (readonly [string, (text: string) => string])[] = [
  ['in letter case', (text) => text.toLowerCase()],
  ['in white space at its ends', (text) => text.trim()],
  ['in a final "/"', (text) => (text.endsWith('/') ? text.slice(0, -1) : text)],
  ['in how its accents are encoded', composed],
  ['in "spiffe://"', (text) => text.replace(/^spiffe:\/\//, '')],
];

export interface Likeness {
  readonly pattern: string;
  /** From 0 to 1. */
  readonly degree: number;
  /** Completes "differs only …". */
  readonly slip?: string | undefined;
}

/** A value that patterns have missed. It is compared with their text alone, which is cheap. */
export class Lookalikes {
  private readonly value: string;
  private readonly evened: readonly string[];
  private readonly triples = new Set<number>();

  constructor(value: string) {
    this.value = value;
    this.evened = slips.map(([, even]) => even(value));
    for (let at = 0; at < value.length; at++) this.triples.add(tripleAt(value, at));
  }

  /** The pattern that looks most like the value. */
  bestOf(patterns: readonly string[]): Likeness | undefined {
    let best: Likeness | undefined;
    for (const pattern of patterns.slice(0, mostPatternsCompared)) {
      const mayBeSlip = pattern !== this.value && Math.abs(pattern.length - this.value.length) <= 'spiffe://'.length;
      const slip = mayBeSlip ? slips.find(([, even], at) => even(pattern) === this.evened[at]) : undefined;
      if (slip) return { pattern, degree: 1, slip: slip[0] };
      const degree = this.degreeOf(pattern);
      if (!best || degree > best.degree) best = { pattern, degree };
    }
    return best;
  }

  /** Counts shared runs of three characters, so text in the middle of a pattern counts as much as its ends. */
  private degreeOf(pattern: string): number {
    let shared = 0;
    for (let at = 0; at < pattern.length; at++) if (this.triples.has(tripleAt(pattern, at))) shared++;
    return shared / Math.max(pattern.length, this.value.length, 1);
  }
}

function tripleAt(text: string, at: number): number {
  return (
    ((text.charCodeAt(at - 2) & 0x3ff) << 20) |
    ((text.charCodeAt(at - 1) & 0x3ff) << 10) |
    (text.charCodeAt(at) & 0x3ff)
  );
}
