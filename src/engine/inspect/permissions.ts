import type { Steps } from '../../pacing/steps.ts';
import type { Role } from '../../policy/model.ts';
import { Allowance } from './allowance.ts';
import type { Permissions } from './answers.ts';
import { personOf, reach } from './match.ts';
import { Page, positionOfObject, type PageRequest } from './page.ts';
import type { Compiled, View } from './view.ts';

/** The allows and denies whose subjects match this one or a role of its, in order of id. */
export function* permissionsOf(view: View, subject: string, request: PageRequest): Steps<Permissions> {
  const person = personOf(view.engine, view.namespace, subject);
  const allowance = new Allowance(view.engine);
  const page = new Page<{ policy: Compiled; role?: Role }>(request);
  for (const policy of view.policies()) {
    yield;
    // By id alone, a policy that is not enforced could not be told from one that is.
    if (!view.shows(policy.object) && (policy.grantsNothing || policy.object.spec.dryRun)) continue;
    const reached = allowance.attempt((budget) => reach(policy, person, budget));
    if (allowance.exhausted) break;
    if (reached) page.offer(positionOfObject(policy.object), { policy, ...reached });
  }
  const { rows, next } = yield* page.rows(function* ({ policy, role }) {
    yield;
    return view.show(policy.object, () => ({ ...view.whole(policy), role: role && view.reference(role) }));
  });
  return { permissions: rows, next, complete: allowance.complete };
}
