import { groupPrefixesIn } from '../config/identity-sources.ts';
import { languageOfTexts, type Language } from '../patterns/language.ts';
import { anything } from '../patterns/terms.ts';
import { and, not, or } from '../policy/formula/formula.ts';
import { operand } from '../policy/formula/operand.ts';
import type { Goal } from './goal.ts';
import { ofTerms } from './languages.ts';
import type { PolicySet } from './policy-set.ts';
import type { Way } from './ways/way.ts';

// An app may send any subject with any groups, so proofs cover all. Examples keep to likely callers where they can.

const anyName = ofTerms(anything);

export function hasNoGroups({ asSent }: Way): Goal {
  return not(asSent.placeOf(operand('groups')).test({ kind: 'item', language: anyName }));
}

/** A subject that is no group and no role, with groups that are written like groups. */
export function isLikelyCaller({ asSent, namespace }: Way, set: PolicySet): Goal {
  const [subject, groups] = [asSent.placeOf(operand('subject')), asSent.placeOf(operand('groups'))];
  const prefixes = groupPrefixesOf(set);
  const odd = [prefixes, set.rolesSeenIn(namespace).ids, languageOfTexts([''])];
  const isOdd = or(...odd.map((language) => subject.test({ kind: 'text', language })));
  return and(not(isOdd), groups.test({ kind: 'every', language: prefixes }));
}

export function groupPrefixesOf({ settings }: PolicySet): Language {
  const configured = groupPrefixesIn(settings.mapping.identity);
  const options = ['group:', ...configured].filter(Boolean).map((prefix) => [prefix]);
  return ofTerms({ kind: 'choice', options }, anything);
}
