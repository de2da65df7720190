/** A unit of work is about 10 ns on a common server core. It is counted, not timed, so load changes no answer. */
const unitsPerMillisecond = 100_000;

/** To compare a text with another, or to copy it. That is quick, so for all but long ones it rounds to nothing. */
export function workToCompare(text: string): number {
  return text.length >> 6;
}

/** The work that one check may still do. Whatever is refused its work must answer "no match". */
export class Budget {
  private left: number;

  constructor(milliseconds: number) {
    this.left = Math.ceil(milliseconds * unitsPerMillisecond);
  }

  get exhausted(): boolean {
    return this.left < 0;
  }

  copy(): Budget {
    return new Budget(this.left / unitsPerMillisecond);
  }

  spend(units: number): boolean {
    this.left -= units;
    return this.left >= 0;
  }
}
