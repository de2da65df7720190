import type { PolicyEntry } from '../engine/entry.ts';
import type { Steps } from '../pacing/steps.ts';
import { hasText } from '../patterns/linear-text.ts';
import { patternFields } from '../policy/model.ts';
import type { Policies } from './answers.ts';
import { Page, positionOfObject, type PageRequest } from './page.ts';
import type { View } from './view.ts';

export interface PolicyFilter {
  /** Text to find in the id, the description or a pattern, in any letter case. */
  readonly search?: string | undefined;
  /** Only those with an error or a warning. */
  readonly problems?: boolean | undefined;
}

/** The policies that checks in the view's namespace see, in order of id. */
export function* listPolicies(view: View, filter: PolicyFilter, request: PageRequest): Steps<Policies> {
  const page = new Page<PolicyEntry>(request);
  for (const policy of view.policies()) {
    if (passes(view, policy, filter)) page.offer(positionOfObject(policy.object), policy);
    yield;
  }
  const { rows, next } = yield* page.rows(function* (policy) {
    yield;
    return view.show(policy.object, () => view.whole(policy));
  });
  return { policies: rows, next };
}

/** A filter looks only at what the caller may see, or it would tell the rest letter by letter. */
function passes(view: View, policy: PolicyEntry, { search = '', problems }: PolicyFilter): boolean {
  const { spec } = policy.object;
  const shown = view.shows(policy.object);
  if (problems && !(shown && policy.errors.length + view.warningsOf(policy).length > 0)) return false;
  const wanted = search.toLowerCase();
  const holds = (text: string): boolean => hasText(text.toLowerCase(), wanted);
  return (
    holds(spec.id) || (shown && (holds(spec.description) || patternFields.some((field) => spec[field].some(holds))))
  );
}
