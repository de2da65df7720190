import { quote, type Problem } from '../../input/problem.ts';
import { Budget } from '../../pacing/budget.ts';
import { compileList } from '../../patterns/list.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Reading } from '../reading.ts';
import type { MappingDescription } from './description.ts';

const matchMilliseconds = 20;

/** For a mapping that gives callers without credentials the subject `anonymous`. Naming it shows that they are meant. */
export function* anonymousCallers({ spec }: Reading, { anonymous }: MappingDescription): Steps<Problem[]> {
  if (anonymous === undefined || spec.effect !== 'allow' || spec.subjects.includes(anonymous)) return [];
  // Without a token there is no claim, and such a condition fails.
  if (spec.conditions.some(({ key }) => key.startsWith('claim.')) || spec.when?.includes('claims')) return [];
  const warnings: Problem[] = [];
  for (const [index, pattern] of spec.subjects.entries()) {
    const { list, errors } = yield* compileList(spec.flavor, 'subjects', [pattern]);
    if (errors.length > 0 || list.wildcards.length === 0) continue;
    if (!list.matches(anonymous, new Budget(matchMilliseconds))) continue;
    warnings.push({
      path: ['subjects', index],
      message: `${quote(pattern)} also lets in callers with no token, whom the mapping calls ${quote(anonymous)}`,
      help: `write a narrower pattern, or add ${quote(anonymous)} to the subjects if they are meant`,
    });
  }
  return warnings;
}
