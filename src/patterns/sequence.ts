import type { Budget } from '../pacing/budget.ts';
import { hasText, workToSearch } from './linear-text.ts';
import { anything, compact, type Run, type Terms, type Wildcard } from './terms.ts';
import { fills, hasAt, hasCaselessAt, Walk, weightOf } from './walk.ts';

/** Terms, ready to match. Their literal text turns most values away, and only the others are walked. */
export class Sequence implements Wildcard {
  readonly outline: Terms;
  private readonly prefix: string;
  private readonly suffix: string;
  private readonly caselessPrefix: string;
  /** The common case of one run between the two, which needs no positions. */
  private readonly onlyRun: Run | undefined;
  /** The longest text between them, whose absence is a cheap way out. */
  private readonly landmark: string;
  private readonly weight: number;

  constructor(parsed: Terms) {
    const terms = (this.outline = compact(parsed));
    const [first, last] = [terms[0], terms.length > 1 ? terms.at(-1) : undefined];
    this.prefix = typeof first === 'string' ? first : '';
    this.suffix = typeof last === 'string' ? last : '';
    this.caselessPrefix = typeof first === 'object' && first.kind === 'caseless' ? first.text : '';
    const middle = terms.slice(this.prefix ? 1 : 0, this.suffix ? -1 : undefined);
    const [only] = middle;
    this.onlyRun = middle.length === 1 && typeof only === 'object' && only.kind === 'run' ? only : undefined;
    this.landmark = middle.reduce<string>((a, b) => (typeof b === 'string' && b.length > a.length ? b : a), '');
    this.weight = weightOf(middle) + (this.suffix.length >> 2);
  }

  /** Only for terms without a loop. */
  matches(value: string, budget: Budget): boolean {
    return this.tryTerms(value, budget) === true;
  }

  protected tryTerms(value: string, budget: Budget): boolean | 'perhaps' {
    const { prefix, suffix, caselessPrefix, onlyRun, landmark } = this;
    const end = value.length - suffix.length;
    if (!budget.spend(4 + ((prefix.length + suffix.length + 2 * caselessPrefix.length) >> 2))) return false;
    if (end < prefix.length || !hasAt(value, prefix, 0) || !hasAt(value, suffix, end)) return false;
    if (!hasCaselessAt(value, caselessPrefix, 0)) return false;
    if (onlyRun === anything) return true;
    if (landmark !== '' && !(budget.spend(workToSearch(value, landmark)) && hasText(value, landmark))) return false;
    if (!budget.spend(this.weight * (value.length + 1))) return false;
    if (onlyRun) return fills(onlyRun, value, prefix.length, end);
    return new Walk(value, budget).through(this.outline);
  }
}
