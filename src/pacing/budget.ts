/** A unit of work is about 10 ns on a common server core. It is counted, not timed, so load changes no answer. */
const unitsPerMillisecond = 100_000;

/** To compare a text with another, or to copy it. That is quick, so for all but long ones it rounds to nothing. */
export function workToCompare(text: string): number {
  return text.length >> 6;
}

/** The work that one check may still do. Whatever is refused its work must answer "no match". */
export class Budget {
  private left: number;
  private reserve: number;
  private paidFor: Set<string> | undefined;

  /** A first try gets a share of a check's budget. The rest is its `reserve`, which pays only for cached work. */
  constructor(milliseconds: number, reserve = 0) {
    this.left = Math.ceil(milliseconds * unitsPerMillisecond);
    this.reserve = Math.floor(reserve * unitsPerMillisecond);
  }

  get exhausted(): boolean {
    return this.left < 0;
  }

  copy(): Budget {
    return new Budget(this.left / unitsPerMillisecond, this.reserve / unitsPerMillisecond);
  }

  spend(units: number): boolean {
    this.left -= units;
    return this.left >= 0;
  }

  /** For work whose result is cached under `key`. Each check pays once, cached or not, so no answer depends on a cache. */
  spendOnce(key: string, units: number, isCached: boolean): boolean {
    this.paidFor ??= new Set();
    if (this.paidFor.has(key)) return !this.exhausted;
    this.paidFor.add(key);
    if (!isCached || units > this.reserve) return this.spend(units);
    this.reserve -= units;
    return !this.exhausted;
  }
}
