import { quote, type Problem } from '../input/problem.ts';
import type { Steps } from '../pacing/steps.ts';
import { limits } from './limits.ts';
import { composed } from './linear-text.ts';
import { describeSource, type Flavor, type PatternField, type RoleSpec, type Stored } from './model.ts';
import { splitRegex } from './patterns/regex.ts';

type Advice = Pick<Problem, 'message' | 'help'>;
type Doubt = (pattern: string, flavor: Flavor, field: PatternField | 'members') => Advice | false;

const textsInStep = 16;
const lowerCaseMethods = new Set(['get', 'head', 'post', 'put', 'patch', 'delete', 'options', 'trace', 'connect']);

const lacksScheme: Doubt = (pattern, _, field) =>
  (field === 'subjects' || field === 'members') &&
  /^[\w.-]+\/ns\//.test(pattern) && {
    message: 'lacks the scheme that Envoy sends',
    help: `write ${quote(`spiffe://${pattern}`)}`,
  };

const hasLooseAccents: Doubt = (pattern) =>
  /[^ -~]/.test(pattern) &&
  pattern !== composed(pattern) && {
    message: 'has accents as characters of their own, so it misses the same text as it is usually encoded',
    help: 'save the file in Unicode form NFC',
  };

/** Patterns that are valid, but probably do not mean what their author thinks. */
const doubts: readonly Doubt[] = [
  (pattern, flavor) =>
    flavor !== 'regex' &&
    pattern.includes('<') &&
    pattern.lastIndexOf('>') > pattern.indexOf('<') && {
      message: `has "<…>", which is plain text in the ${flavor} flavor`,
      help: 'use the regex flavor',
    },
  (pattern, flavor) =>
    flavor === 'regex' &&
    pattern.includes('*') &&
    splitRegex(pattern).some((part, index) => index % 2 === 0 && part.includes('*')) && {
      message: 'has a "*" outside "<…>", which is plain text in the regex flavor',
      help: 'write "<.*>"',
    },
  (pattern, flavor) =>
    flavor === 'exact' &&
    pattern.includes('*') && {
      message: 'has a "*", which is plain text in the exact flavor',
      help: 'use the glob flavor',
    },
  (pattern, flavor, field) =>
    (flavor === 'glob' || flavor === 'path') &&
    field === 'subjects' &&
    pattern === '*' && {
      message: 'stops at ":", so it misses subjects like "spiffe://…"',
      help: 'write "**" for every subject',
    },
  (pattern, flavor, field) =>
    flavor === 'glob' &&
    field === 'resources' &&
    pattern.startsWith('/') &&
    /(?<![*\\])\*(?!\*)/.test(pattern) && {
      message: 'looks like a URL path, but in the glob flavor "*" crosses "/" and stops at ":"',
      help: 'use the path flavor',
    },
  lacksScheme,
  hasLooseAccents,
  (pattern, flavor, field) =>
    flavor === 'path' &&
    field === 'actions' &&
    pattern !== pattern.toUpperCase() &&
    lowerCaseMethods.has(pattern.toLowerCase()) && {
      message: 'never matches an HTTP method, which is upper-case',
      help: `write ${quote(pattern.toUpperCase())}`,
    },
];

function warningAt(field: string, index: number, pattern: string, { message, help }: Advice): Problem {
  return { path: [field, index], message: `${quote(pattern)} ${message}`, help };
}

/** For a list whose patterns all parse. */
export function* listWarnings(flavor: Flavor, field: PatternField, patterns: readonly string[]): Steps<Problem[]> {
  if (patterns.length === 0) {
    return [
      { path: [field], message: 'is empty, so the policy never applies', help: 'add a pattern or delete the policy' },
    ];
  }
  const warnings: Problem[] = [];
  for (const [index, pattern] of patterns.entries()) {
    for (const doubt of doubts) {
      const advice = doubt(pattern, flavor, field);
      if (advice) warnings.push(warningAt(field, index, pattern, advice));
    }
    if ((index + 1) % textsInStep === 0) yield;
  }
  return warnings;
}

export function* roleWarnings({ members }: RoleSpec): Steps<Problem[]> {
  if (members.length === 0) {
    return [
      { path: ['members'], message: 'is empty, so nobody has the role', help: 'add a member or delete the role' },
    ];
  }
  const warnings: Problem[] = [];
  for (const [index, member] of members.entries()) {
    // Unlike a pattern, a member may be of any length.
    const start = member.slice(0, limits.checkFieldLength);
    const advice = lacksScheme(start, 'exact', 'members') || hasLooseAccents(start, 'exact', 'members');
    if (advice) warnings.push(warningAt('members', index, member, advice));
    if ((index + 1) % textsInStep === 0) yield;
  }
  return warnings;
}

/** Whether two objects answer to one id on some flavor's routes. */
export function shareId(one: Stored, other: Stored): boolean {
  const [a, b] = [one.spec, other.spec];
  const flavorsMeet = a.flavor === b.flavor || a.flavor === undefined || b.flavor === undefined;
  return (
    one.key !== other.key && one.namespace === other.namespace && a.kind === b.kind && a.id === b.id && flavorsMeet
  );
}

export function duplicateIdWarnings(object: Stored, others: readonly Stored[]): Problem[] {
  const twin = others.find((other) => shareId(object, other));
  if (!twin) return [];
  const message = `${quote(object.spec.id)} is also the id of ${describeSource(twin)}, and both are in force`;
  return [{ path: ['id'], message, help: 'rename or delete one' }];
}
