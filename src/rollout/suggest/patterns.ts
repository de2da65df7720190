import { LRUCache } from 'lru-cache';
import { notations, type Notation, type Pattern } from '../../convert/pattern.ts';
import { runNow } from '../../pacing/steps.ts';
import { namingActions } from '../../policy/mcp.ts';
import type { Flavor, PatternField } from '../../policy/model.ts';
import { escapeGlob } from '../../patterns/glob.ts';
import { compileList } from '../../patterns/list.ts';
import { drawsWarning } from '../../warnings/lists.ts';
import { withoutNameEscapes } from '../../warnings/url-paths.ts';
import type { NeededOperation } from './needs.ts';

/** One need, as patterns of one flavor. */
export interface WrittenPattern {
  readonly flavor: Flavor;
  readonly subject: string;
  readonly action: string;
  readonly resource: string;
}

const anySegment = { expression: '[^/]+' };
const optionalSlash = { expression: '/?' };

/** A `#` or a combining accent needs no escape, but draws a warning without one. */
const pathNotation: Notation = {
  flavor: 'path',
  write: (pattern) =>
    pattern
      .filter((piece) => piece !== optionalSlash)
      .map((piece) => (typeof piece === 'string' ? escapeGlob(piece).replace(/[#\p{M}]/gu, '\\$&') : '*'))
      .join(''),
};
const notationsForPaths = [pathNotation, ...notations.filter(({ flavor }) => flavor === 'regex')];

/** Writes a caller's text so that it matches only itself, in the plainest flavor that draws no warning. */
export class PatternWriter {
  /** Subjects, actions and resources come up many times, and validating one takes far longer than writing it. */
  private readonly isCleanByKey = new LRUCache<string, boolean>({ max: 10_000 });

  /** `undefined` if no flavor will do. `flavor` leaves only that one. */
  write(subject: string, operation: NeededOperation, flavor: Flavor | undefined): WrittenPattern | undefined {
    const choices = typeof operation.resource === 'string' ? notations : notationsForPaths;
    for (const notation of choices.filter((choice) => choice.flavor === (flavor ?? choice.flavor))) {
      const subjectPattern = this.cleanPattern(notation, 'subjects', [subject]);
      const action = this.cleanPattern(notation, 'actions', [operation.action]);
      const resource = this.cleanPattern(
        notation,
        'resources',
        patternOf(operation.resource),
        namingActions.has(operation.action),
      );
      if (subjectPattern === undefined || action === undefined || resource === undefined) continue;
      return { flavor: notation.flavor, subject: subjectPattern, action, resource };
    }
    return undefined;
  }

  private cleanPattern(
    { flavor, write }: Notation,
    field: PatternField,
    pattern: Pattern,
    namesTool = false,
  ): string | undefined {
    const text = write(pattern);
    if (text === undefined) return undefined;
    const judged = namesTool ? withoutNameEscapes(text) : text;
    const key = `${flavor} ${field} ${judged}`;
    let clean = this.isCleanByKey.get(key);
    if (clean === undefined) this.isCleanByKey.set(key, (clean = isClean(flavor, field, judged)));
    return clean ? text : undefined;
  }
}

function patternOf(resource: NeededOperation['resource']): Pattern {
  if (typeof resource === 'string') return [resource];
  const pieces = resource.slice(1).flatMap((segment) => (segment === undefined ? ['/', anySegment] : `/${segment}`));
  return resource.at(-1) === '' ? pieces : [...pieces, optionalSlash];
}

/** Kubernetes cannot store half of a surrogate pair. */
function isClean(flavor: Flavor, field: PatternField, pattern: string): boolean {
  if (/\p{Cs}/u.test(pattern) || runNow(compileList(flavor, field, [pattern])).errors.length > 0) return false;
  return !drawsWarning(flavor, field, [pattern]);
}
