import { checkLength } from '../../patterns/list.ts';
import { parseSegments } from '../../patterns/path.ts';
import { PatternError, variantsOf, type Terms } from '../../patterns/terms.ts';

/** One way through a segment's choices: all text, or the text on both sides of its one `*`. */
interface Variant {
  readonly before: string;
  readonly after: string | undefined;
}

type GlobStep = readonly Variant[] | '**';

const mostVariants = 1000;

/** A glob of the path flavor that also tells what each `*` and `**` matched. */
export class RouteGlob {
  readonly wildcards: number;
  private readonly steps: readonly GlobStep[];

  /** Throws a `PatternError`. */
  constructor(pattern: string) {
    checkLength(pattern);
    this.steps = parseSegments(pattern).map((segment) =>
      segment === '**' ? segment : variantsOf(segment, mostVariants).map(toVariant),
    );
    this.wildcards = this.steps.filter(hasWildcard).length;
  }

  /** The wildcards' texts, if the path matches. An earlier `**` takes as little as it can. */
  match(segments: readonly string[]): string[] | undefined {
    const starts = align(this.steps, segments, (step, segment) => starText(step, segment) !== undefined);
    return (
      starts &&
      this.steps.flatMap((step, at) => {
        if (!hasWildcard(step)) return [];
        const text = segments.slice(starts[at], starts[at + 1]).join('/');
        return step === '**' ? text : (starText(step, text) ?? '');
      })
    );
  }

  /** Whether this plainly matches every path that the other does. */
  covers(other: RouteGlob): boolean {
    const coversStep = (own: readonly Variant[], step: GlobStep): boolean =>
      step !== '**' && step.every((variant) => own.some((wider) => coversVariant(wider, variant)));
    return align(this.steps, other.steps, coversStep) !== undefined;
  }
}

function toVariant(terms: Terms): Variant {
  const sides = [''];
  for (const term of terms) {
    if (typeof term === 'string') sides[sides.length - 1] = term;
    else if (term.kind === 'run') sides.push('');
    else throw new PatternError(`has more than ${mostVariants} choices in a segment`, 'split it into several routes');
  }
  return { before: sides[0] ?? '', after: sides[1] };
}

function hasWildcard(step: GlobStep): boolean {
  return step === '**' || step.some(({ after }) => after !== undefined);
}

function starText(variants: readonly Variant[], segment: string): string | undefined {
  for (const { before, after } of variants) {
    const end = segment.length - (after?.length ?? 0);
    const fits = after === undefined ? end === before.length : end >= before.length && segment.endsWith(after);
    if (fits && segment.startsWith(before)) return segment.slice(before.length, end);
  }
  return undefined;
}

function coversVariant(wider: Variant, { before, after }: Variant): boolean {
  if (after === undefined) return starText([wider], before) !== undefined;
  return wider.after !== undefined && before.startsWith(wider.before) && after.endsWith(wider.after);
}

/**
 * The item at which each step starts, if the steps take up all items. After a mismatch only the latest `**` grows,
 * since it can take whatever an earlier one could. So the work is at most steps times items.
 */
function align<Item>(
  steps: readonly GlobStep[],
  items: readonly Item[],
  fits: (step: readonly Variant[], item: Item) => boolean,
): number[] | undefined {
  const starts: number[] = [];
  let retryAt = -1;
  for (let at = 0, taken = 0; ;) {
    starts[at] = taken;
    const [step, item] = [steps[at], items[taken]];
    if (step === '**') retryAt = ++at;
    else if (item === undefined) return step === undefined ? starts : undefined;
    else if (step !== undefined && fits(step, item)) [at, taken] = [at + 1, taken + 1];
    else if (retryAt < 0) return undefined;
    else [at, taken] = [retryAt, (starts[retryAt] ?? 0) + 1];
  }
}
