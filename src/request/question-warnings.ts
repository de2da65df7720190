import { literalPatternWarnings } from '../warnings/literal-patterns.ts';
import type { Question } from './question.ts';

/** Says which values of a question look like patterns, which only a policy can have. */
export function patternWarningsOn(question: Question): string[] {
  const group = question.assumed?.groups ?? [];
  if ('check' in question) {
    const { subject, resource, action, groups = [] } = question.check;
    return literalPatternWarnings({ subject, resource, action, group: groups.concat(group) });
  }
  const { method, path, principal, host, destination } = question.request;
  const { sub } = question.assumed?.claims ?? {};
  return literalPatternWarnings({
    method,
    path: path.split('?', 1),
    principal,
    host,
    destination,
    group,
    'claim sub': typeof sub === 'string' ? sub : undefined,
  });
}
