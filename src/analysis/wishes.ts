import type { PolicyEntry } from '../engine/entry.ts';
import { languageOfTexts } from '../patterns/language.ts';
import { and, junction } from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import { hasName } from './encode.ts';
import type { Goal } from './goal.ts';
import { languagesFor } from './languages.ts';
import { mayMeet, prefixesOf } from './overlap.ts';
import type { PolicySet } from './policy-set.ts';
import type { Way } from './ways/way.ts';

const mostNeighboursTried = 50;
const mostNeighbourPatterns = 8;

/** What would make an example of the allow's gain more telling, best first. */
export function wishesFor(allow: PolicyEntry, before: PolicySet, after: PolicySet, way: Way): Goal[] {
  const [byNewcomer, ofNeighbour] = [isByNewcomer(allow, before, after, way), isOfNeighbour(allow, after, way)];
  return [and(byNewcomer, ofNeighbour), byNewcomer, ofNeighbour].filter((wish) => wish !== false);
}

/** The caller is new in one of the allow's roles. */
function isByNewcomer(allow: PolicyEntry, before: PolicySet, after: PolicySet, { namespace, asSent }: Way): Goal {
  const newcomers = after
    .rolesSeenIn(namespace)
    .namedBy(allow)
    .flatMap(({ id, object }) => {
      const known = new Set(
        before
          .rolesSeenIn(namespace)
          .withId(id)
          .flatMap((role) => role.object.spec.members),
      );
      return object.spec.members.filter((member) => !known.has(member));
    });
  return newcomers.length > 0 && hasName(languageOfTexts(newcomers), asSent);
}

/** A resource that a narrower policy is about, such as one under `/admin`, says more than a made-up one. */
function isOfNeighbour(allow: PolicyEntry, set: PolicySet, way: Way): Goal {
  if (allow.resources.wildcards.length === 0) return false;
  const shortest = ({ resources }: PolicyEntry): number =>
    Math.min(...prefixesOf(resources).map(({ length }) => length));
  const own = shortest(allow);
  const neighbours = set
    .in(way.namespace)
    .policies.slice(0, mostNeighboursTried)
    .filter((other) => shortest(other) > own && mayMeet(other, allow, way));
  const languages = neighbours.flatMap(({ resources }) => languagesFor(resources)).slice(0, mostNeighbourPatterns);
  const place = way.asSent.placeOf(operand('resource'));
  return junction(
    'or',
    languages.map((language) => place.test({ kind: 'text', language })),
  );
}
