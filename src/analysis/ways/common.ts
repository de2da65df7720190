import { unreadable } from '../../input/unreadable.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { and, not, or } from '../../policy/formula/formula.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import { workloadId } from '../../policy/workload.ts';
import { jsonAt } from '../example.ts';
import { hasType, isIn, literal, variable, type Goal, type Model, type Variable } from '../goal.ts';
import { matching } from '../languages.ts';
import type { Taste } from '../values.ts';
import { at, constant, derivedText, through, type Place } from './place.ts';
import { hostName, segment } from './views.ts';
import type { Scope } from './way.ts';

// What all ways in have in common.

export const subject = variable('subject');
export const groups = variable('groups');
export const resource = variable('resource');
export const action = variable('action');
export const now = variable('now');

const word = '[\\w.@~+=-]+';
const plainText = matching(`^(/|/?${word}((:+|/|://)${word})*)$`);
const printableText = matching('^[ -~]+$');

export function axiomsFor(variable: Variable, { from }: Scope): Goal {
  const { root, path } = variable;
  if (root === 'now')
    return and(hasType(now, 'integer'), not(literal(now, { kind: 'below', bound: from, orEqual: false })));
  if (root === 'groups') return hasType(groups, 'strings');
  if (root === 'flag') return hasType(variable, 'true', 'false');
  if (root !== 'claims' && root !== 'context') return hasType(variable, 'string');
  if (path.length > 1) return isKeyOfParent(variable);
  // The way to `claim.a.b` may lead through something that is no map.
  return isDottedClaim(variable) || not(hasType(variable, 'unreadable'));
}

/** A key can be read just where what holds it is a map. */
export function isKeyOfParent(child: Variable): Goal {
  const isMap = hasType(variable(child.root, ...child.path.slice(0, -1)), 'map');
  const isUnreadable = hasType(child, 'unreadable');
  return or(and(isMap, not(isUnreadable)), and(not(isMap), isUnreadable));
}

function isDottedClaim({ root, path: [key] }: Variable): boolean {
  return root === 'claims' && typeof key === 'string' && key.startsWith(dotted);
}

/** Marks a name whose dots may descend, which is another value than the claim with that whole name. */
const dotted = '\0';

export function tasteFor({ root, path }: Variable, { from }: Scope, namespace: string): Taste {
  const name = String(path.at(-1) ?? root);
  if (/^destination(Principal)?$/.test(name)) {
    return {
      values: [],
      languages: [matching(`^spiffe://cluster\\.local/ns/${namespace}/sa/[a-z\\d.-]+$`), plainText],
    };
  }
  const values = new Map<string, unknown[]>([
    ['subject', ['user:a']],
    ['groups', [[]]],
    ['action', ['GET']],
    ['now', [from]],
  ]);
  return { values: values.get(root) ?? (root === 'flag' ? [false] : []), languages: [plainText, printableText] };
}

/** `claims…`, or a context key such as `claim.tenant` of a check that has claims. */
export function claimPlace({ root, path }: Operand, hasClaims: boolean): Place {
  if (path.length === 0) return constant({});
  if (!hasClaims) return constant(path.length === 1 ? undefined : unreadable);
  if (root === 'claims') return at(variable(root, ...path));
  const name = String(path[0]).slice(claimKeyPrefix.length);
  return at(variable('claims', name.includes('.') ? dotted + name : name, ...path.slice(1)));
}

export function claimsIn(model: Model): Record<string, unknown> {
  const entries = Object.entries(jsonAt(model, variable('claims')) as object);
  return Object.fromEntries(entries.map(([name, value]) => [name.replace(dotted, ''), value]));
}

export function timeIn(model: Model, { from, isTimeGiven }: Scope): string | undefined {
  const time = new Date(Number(model.get(now.name)?.value ?? from));
  const isNeeded = (isTimeGiven === true || time.getTime() !== from) && !Number.isNaN(time.getTime());
  return isNeeded ? time.toISOString().replace('.000Z', 'Z') : undefined;
}

const readable = {
  serviceAccounts: matching(workloadId.source),
  hosts: matching('^(\\[[\\da-fA-F:.]{2,45}\\]|[\\w.-]{0,252}[\\w-])\\.?(:\\d{0,5})?$'),
  ports: matching('^([1-9]\\d{0,3}|[1-5]\\d{4}|6[0-4]\\d{3}|65[0-4]\\d\\d|655[0-2]\\d|6553[0-5])$'),
};
const emptyLabel = matching('^\\.|\\.\\.');
const targetViews = { serviceAccounts: segment(5), hosts: [hostName], ports: [] };

/** What a list of `targets` is compared with, given the text under its context key. */
export function targetPlace(list: string, text: Variable, isMissing: Goal): Place {
  const name = list as keyof typeof readable;
  const isReadable = and(isIn(text, readable[name]), name !== 'hosts' || not(isIn(text, emptyLabel)));
  const seen = through(text, targetViews[name]);
  return derivedText(`${name}${text.name}`, isReadable, isMissing, (test) => seen.test(test));
}
