import { BlockList, isIP } from 'node:net';
import { RE2JS } from 're2js';
import type { Check } from '../../src/policy/check.ts';
import { isPolicy, isRole } from '../../src/policy/model.ts';
import type { Condition, Effect, Flavor, PatternField, Policy, Role, Stored } from '../../src/policy/model.ts';

// The rules of docs/policies.md, written the plainest way and sharing no code with the engine.

const compiled = new Map<string, RE2JS>();

function fullMatch(expression: string, value: string): boolean {
  if (!compiled.has(expression)) compiled.set(expression, RE2JS.compile(expression));
  return compiled.get(expression)!.matcher(value).matches();
}

const exactly = (character: string) => `\\x{${character.codePointAt(0)!.toString(16)}}`;

function globAsExpression(pattern: string, separator: string): string {
  let depth = 0;
  return pattern.replace(/\\.|\*\*|\[!?(?:\\.|[^\]])+\]|./gsu, (token) => {
    if (token === '**') return '(?s:.*)';
    if (token === '*') return `[^${separator}]*`;
    if (token === '?' && separator === ':') return '[^:]';
    if (token.startsWith('[')) return token.replace(/^\[!/, '[^');
    if (token === '{') return (depth++, '(?:');
    if (token === '}' && depth > 0) return (depth--, ')');
    if (token === ',' && depth > 0) return '|';
    return exactly(token.replace(/^\\/, ''));
  });
}

function globMatches(pattern: string, value: string): boolean {
  const ends = /^((?:\\.|[^*?[{\\])*)\*\*((?:\\.|[^*?[{\\])*)$/su.exec(pattern);
  if (!ends) return fullMatch(globAsExpression(pattern, ':'), value);
  const [start, end] = [ends[1]!, ends[2]!].map((text) => text.replace(/\\(.)/gsu, '$1'));
  return value.startsWith(start!) && value.endsWith(end!);
}

function pathMatches(pattern: string, value: string): boolean {
  const segments = (path: string) => path.replace(/\/$/, '').split('/').slice(1);
  const walk = ([first, ...rest]: string[], values: string[]): boolean => {
    if (first === undefined) return values.length === 0;
    if (first === '**') return walk(rest, values) || (values.length > 0 && walk([first, ...rest], values.slice(1)));
    return values.length > 0 && fullMatch(globAsExpression(first, '/'), values[0]!) && walk(rest, values.slice(1));
  };
  return value.startsWith('/') && walk(segments(pattern), segments(value));
}

function regexMatches(pattern: string, value: string): boolean {
  return fullMatch(
    pattern.replace(/<([^>]*)>|./gsu, (token, body) => (body === undefined ? exactly(token) : `(?:${body})`)),
    value,
  );
}

export function patternMatches(flavor: Flavor, field: PatternField, pattern: string, value: string): boolean {
  if (flavor === 'exact') return pattern === value;
  if (flavor === 'regex') return regexMatches(pattern, value);
  return flavor === 'path' && field === 'resources' ? pathMatches(pattern, value) : globMatches(pattern, value);
}

function holds({ key, type, options }: Condition, effect: Effect, { context }: Check): boolean {
  const value = context.value(key);
  if (type === 'StringEqualCondition') return value === options.equals;
  if (value === undefined) return false;
  if (typeof value !== 'string' || isIP(value) === 0) return effect === 'deny';
  const address = value.replace('::ffff:', '');
  const [base = '', bits] = String(options.cidr).split('/');
  if (isIP(address) !== isIP(base)) return false;
  const [range, family] = [new BlockList(), isIP(base) === 4 ? 'ipv4' : 'ipv6'] as const;
  range.addSubnet(base, Number(bits), family);
  return range.check(address, family);
}

/** `undefined` is what cannot be judged. */
type Judged = boolean | undefined;

function targetHolds(name: string, items: (string | number)[], { spec }: Policy, { context }: Check): Judged {
  const destination = context.value('destinationPrincipal');
  const value = context.value(
    { serviceAccounts: 'destinationPrincipal', hosts: 'host', ports: 'destinationPort' }[name]!,
  );
  if (value === undefined) return false;
  if (name === 'ports') return /^\d+$/.test(String(value)) ? items.includes(Number(value)) : undefined;
  if (name === 'serviceAccounts')
    return String(value).includes('/sa/') ? items.includes(String(value).split('/sa/')[1]!) : undefined;
  const host = /^([\w.]+?)\.?(:\d+)?$/.exec(String(value).toLowerCase())?.[1];
  const inMesh = String(destination).startsWith('spiffe:');
  if (!host || (inMesh && !(spec.effect === 'allow' && spec.targets?.serviceAccounts))) return undefined;
  const hosts = items.map((item) => String(item).toLowerCase());
  return hosts.some((item) => (item.startsWith('*.') ? host.endsWith(item.slice(1)) : host === item));
}

/** The expressions that the reference knows, each with its meaning. */
export const expressions: Record<string, (check: Check, roles: string[]) => Judged> = {
  '"b" in roles': (_, roles) => roles.includes('b'),
  '!("a" in roles)': (_, roles) => !roles.includes('a'),
  '"a" in roles && !("b" in roles)': (_, roles) => roles.includes('a') && !roles.includes('b'),
  'size(roles) == 1': (_, roles) => roles.length === 1,
  'subject != "a"': ({ subject }) => subject !== 'a',
  'context.k == "a"': ({ context }) => (context.value('k') === undefined ? undefined : context.value('k') === 'a'),
  'claims.tier != "gold"': () => undefined,
  'request.method == "GET"': () => undefined,
};

function isInSpan({ spec }: Stored, { time }: Check): boolean {
  return !(time < Date.parse(spec.notBefore ?? '') || time >= Date.parse(spec.expiresAt ?? ''));
}

/** Tries every policy in turn. Knows only `StringEqualCondition` and `CIDRCondition`, and no invalid policies. */
export function scan(objects: Stored[], check: Check, rootNamespace: string) {
  const seen = objects.filter(({ namespace }) => namespace === check.namespace || namespace === rootNamespace);
  const groups = check.groups ?? [];
  const held = seen
    .filter(isRole)
    .filter(({ spec }) => [check.subject, ...groups].some((name) => spec.members.includes(name)));
  const partsWith = (policy: Policy, some: Role[]) => {
    const { spec, namespace } = policy;
    const isDeny = spec.effect === 'deny';
    const counts = (judged: Judged) => judged ?? isDeny;
    const roles = some.filter((role) => (role.spec.flavor ?? spec.flavor) === spec.flavor);
    const visible = roles.filter((role) => namespace !== rootNamespace || role.namespace === rootNamespace);
    const namesWith = (some: Role[]) => [...groups, ...some.map((role) => role.spec.id)];
    const isNamed = (name: string) =>
      spec.subjects.some((pattern) => patternMatches(spec.flavor, 'subjects', pattern, name));
    return {
      isFor: spec.public || ((isDeny || !check.isAnonymous) && [check.subject, ...namesWith(roles)].some(isNamed)),
      when: spec.when === undefined || counts(expressions[spec.when]!(check, namesWith(visible))),
    };
  };
  // Nobody knows whether a lapsed role should count, so each is taken both as renewed and as deleted.
  const worlds = held.reduce<Role[][]>(
    (sofar, role) => sofar.flatMap((some) => (isInSpan(role, check) ? [[...some, role]] : [some, [...some, role]])),
    [[]],
  );
  const applies = (policy: Policy) => {
    const { spec, namespace } = policy;
    const isDeny = spec.effect === 'deny';
    const any = (field: PatternField, value: string) =>
      spec[field].some((pattern) => patternMatches(spec.flavor, field, pattern, value));
    const inWorlds = (part: 'isFor' | 'when') =>
      worlds[isDeny ? 'some' : 'every']((some) => partsWith(policy, some)[part]);
    return (
      !spec.dryRun &&
      isInSpan(policy, check) &&
      ((isDeny && namespace !== check.namespace) || (check.flavor ?? spec.flavor) === spec.flavor) &&
      any('actions', check.action) &&
      any('resources', check.resource) &&
      Object.entries(spec.targets ?? {}).every(([name, items]) => targetHolds(name, items, policy, check) ?? isDeny) &&
      spec.conditions.every((condition) => holds(condition, spec.effect, check)) &&
      inWorlds('isFor') &&
      inWorlds('when')
    );
  };
  const applying = seen.filter(isPolicy).filter(applies);
  const denies = applying.filter(({ spec }) => spec.effect === 'deny');
  if (denies.length > 0) return { reason: 'explicit_deny', policies: denies };
  return { reason: applying.length > 0 ? 'allowed' : 'no_match', policies: applying };
}
