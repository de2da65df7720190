import { describe, expect, it } from 'vitest';
import { describeProblem } from '../../src/input/problem.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { validate } from '../../src/warnings/warnings.ts';
import { effects, type Flavor, type PolicySpec, type Spec } from '../../src/policy/model.ts';
import { compileList } from '../../src/patterns/list.ts';
import { policy, role } from '../support/objects.ts';

function warningsOn(spec: Spec) {
  const { errors, warnings } = runNow(validate(spec));
  expect(errors).toEqual([]);
  return warnings.map(describeProblem);
}

/** The same for an allow and a deny, or the test fails. */
function warningsOnPolicy(parts: Partial<PolicySpec>) {
  const plain = { flavor: 'path' as Flavor, subjects: ['a'], resources: ['/b'], actions: ['POST'] };
  const [one, other] = effects.map((effect) => warningsOn(policy({ ...plain, effect, ...parts }).spec));
  expect(one).toEqual(other);
  return one;
}

const one = (text: string) => [expect.stringContaining(text)];
const equals = (key: string, value = 'x') => ({
  conditions: [{ key, type: 'StringEqualCondition', options: { equals: value } }],
});
const matches = (key: string, value: string) => ({
  conditions: [{ key, type: 'StringMatchCondition', options: { matches: value } }],
});

describe('a condition key', () => {
  it.each([
    ['Method', 'did you mean "method"?'],
    ['mehtod', 'did you mean "method"?'],
    ['Host', 'did you mean "host"?'],
    ['request.path', 'did you mean "path"?'],
    ['sourceprincipal', 'did you mean "sourcePrincipal"?'],
    ['source.principal', 'did you mean "sourcePrincipal"?'],
    ['destinationPrincipl', 'did you mean "destinationPrincipal"?'],
    ['destination_port', 'did you mean "destinationPort"?'],
    ['headers.x-env', 'did you mean "header.x-env"?'],
    ['Header.x-env', 'did you mean "header.x-env"?'],
    ['request.headers[x-env]', 'did you mean "header.x-env"?'],
    ['x-env', 'did you mean "header.x-env"?'],
    ['claims.groups', 'did you mean "claim.groups"?'],
    ['extension.tier', 'did you mean "ext.tier"?'],
    ['header.', 'lacks a name'],
    ['header.x-env ', 'write "header.x-env"'],
    ['query.debug', 'is not a key that a request from Envoy has'],
    ['cookie.session', 'is not a key that a request from Envoy has'],
    ['body.amount', 'is not a key that a request from Envoy has'],
    ['header.host', 'use the key "host"'],
    ['header.Host', 'use the key "host"'],
    ['header.:authority', 'use the key "host"'],
    ['header.:path', 'use the key "path"'],
    ['header.:method', 'use the key "method"'],
  ])('like %j draws a warning', (key, fix) => {
    expect(warningsOnPolicy(equals(key))).toEqual(one(fix));
  });

  it.each([
    'owner',
    'someKey',
    'someKeyName',
    'clientIP',
    'post',
    'cost',
    'tenant',
    'org.id',
    'header.X-Env',
    'claim.a.b',
  ])('like %j draws none', (key) => expect(warningsOnPolicy(equals(key))).toEqual([]));

  it.each(['schema', 'patch', 'hosts', 'query', 'body.amount'])('like %j draws none outside HTTP', (key) => {
    expect(warningsOnPolicy({ flavor: 'exact', resources: ['posts:1'], actions: ['read'], ...equals(key) })).toEqual(
      [],
    );
  });
});

describe("a condition's value", () => {
  it.each([
    [equals('host', 'Admin.Example'), 'write "admin.example"'],
    [equals('host', 'admin.example:8443'), 'write "admin.example"'],
    [equals('host', 'https://admin.example./'), 'write "admin.example"'],
    [equals('host', '[::1]:80'), 'write "[::1]"'],
    [equals('host', '*.example'), 'use a StringMatchCondition'],
    [matches('host', String.raw`^Admin\.example$`), 'write it in lower case'],
    [matches('host', String.raw`^admin\.example:8443$`), 'remove the port'],
    [equals('sourcePrincipal', 'cluster.local/ns/a/sa/b'), 'write "spiffe://cluster.local/ns/a/sa/b"'],
    [equals('destinationPrincipal', 'example.org/web'), 'write "spiffe://example.org/web"'],
    [matches('sourcePrincipal', '^cluster.local/ns/a/'), 'write "^spiffe://cluster.local/ns/a/"'],
    [equals('method', 'post'), 'write "POST"'],
    [equals('method', 'PUT, DELETE'), '"^(PUT|DELETE)$"'],
    [equals('path', '/d?debug=1'), 'write "/d"'],
    [equals('path', '/pay%20roll'), 'write "/pay roll"'],
    [equals('scheme', 'HTTPS'), 'write "https"'],
    [equals('remoteIPAddress', '10.0.0.0/8'), 'use a CIDRCondition'],
    [equals('header.x-env', 'prod '), 'write "prod"'],
    [{ conditions: [{ key: 'k', type: 'ResourceContainsCondition', options: {} }] }, 'always holds'],
  ])('in %j draws a warning', (parts, fix) => expect(warningsOnPolicy(parts)).toEqual(one(fix)));

  it.each([
    equals('host', 'admin.example'),
    equals('host', '[::1]'),
    matches('host', String.raw`(?i)^Admin\.`),
    matches('host', String.raw`^\S+\.(?:a|b)\.example$`),
    equals('sourcePrincipal', 'spiffe://cluster.local/ns/a/sa/b'),
    equals('sourcePrincipal', 'web.example'),
    equals('owner', 'Maria:8080'),
    { conditions: [{ key: 'Method', type: 'ResourceContainsCondition', options: { value: 'b' } }] },
  ])('in %j draws none', (parts) => expect(warningsOnPolicy(parts)).toEqual([]));
});

describe('a resource', () => {
  it.each<[Flavor, string, string]>([
    ['path', '/d?debug=1', 'write "/d"'],
    ['exact', '/d?debug', 'write "/d"'],
    ['glob', '/d?debug=1', 'write "/d"'],
    ['path', '/d#top', 'write "/d"'],
    ['path', '/e/:id', 'write "*" for any segment'],
    ['path', '/e/:userId/files', 'write "*" for any segment'],
    ['regex', '/e/:id', 'write "<[^/]+>" for any segment'],
    ['exact', '/e/{id}', 'use the path flavor'],
    ['path', '/admin/.*', 'write "**" for anything'],
    ['path', '/admin/.+', 'write "**" for anything'],
    ['path', '/admin/[0-9]+', 'write "*" for any segment'],
    ['path', '/admin/[a-zA-Z0-9_-]*', 'write "*" for any segment'],
    ['path', '/admin/[^/]*', 'write "*" for any segment'],
    ['path', String.raw`/admin/\d+`, 'write "*" for any segment'],
    ['path', '/admin/(a|b)', 'write "{a,b}"'],
    ['path', '/admin$', 'remove it'],
    ['path', '/a|/b', 'list each on its own'],
    ['path', '/a, /b', 'list each on its own'],
    ['path', '/{a, b}', 'write "/{a,b}"'],
    ['glob', 'posts:.*', 'write "**" for anything'],
    ['regex', '^/admin', 'remove it'],
    ['regex', '/admin/<.*>$', 'remove it'],
    ['regex', '/admin/[0-9]+', 'put the expression between "<" and ">"'],
    ['regex', '/admin/(a|b)', 'put the expression between "<" and ">"'],
    ['path', '/docs/pay%20roll', 'write "/docs/pay roll"'],
    ['path', '/caf%C3%A9/**', 'write "/café/**"'],
    ['path', '/a%2Ab', String.raw`write "/a\\*b"`],
    ['path', '/@team%2fsecret', 'write "/@team/secret", or "/@team%2Fsecret"'],
    ['exact', '/%61dmin', 'write "/admin"'],
    ['regex', '/pay%20roll/<.*>', 'write "/pay roll/<.*>"'],
    ['path', '/a ', 'write "/a"'],
  ])('in the %s flavor like %j draws a warning', (flavor, resource, fix) => {
    expect(warningsOnPolicy({ flavor, resources: [resource] })).toEqual(one(fix));
  });

  it.each([
    ...['/v1/jobs:cancel', '/v1/*:cancel', '/at/12:30', '/.well-known/**', '/files/*.tar.gz', '/report.*', '/v1.2/a'],
    ...['/items[0]', '/pages/[id]', '/[...slug]', '/[data-file]', '/years/[2020-2021]', '/wiki/Mars_(planet)'],
    ...['/Products(1)/$count', '/c++', '/100%', '/pay roll', '/{a,b}/c', '/a,b', '/@team%2Fsecret', '/~maria'],
  ])('like %j draws none', (resource) => expect(warningsOnPolicy({ resources: [resource] })).toEqual([]));

  it.each<[Flavor, string]>([
    ['regex', '/admin/<(a|b)>/<[0-9]+>/<x?$>'],
    ['glob', 'posts:[0-9]:?'],
    ['exact', 'arn:aws:s3:::a%20b'],
  ])('in the %s flavor like %j draws none', (flavor, resource) => {
    expect(warningsOnPolicy({ flavor, resources: [resource] })).toEqual([]);
  });
});

describe('a wildcard for the name after a prefix', () => {
  const onDeny = (subjects: string[], flavor: Flavor = 'path') =>
    warningsOn(policy({ effect: 'deny', flavor, subjects, resources: ['/b'], actions: ['POST'] }).spec);

  it.each([
    ['user:*', 'user:**', 'user:f:ldap:7'],
    ['group:*', 'group:**', 'group:system:masters'],
    ['{user,group}:*', '{user,group}:**', 'user:repo:a/b:ref:main'],
    ['{user:*,bob}', '{user:**,bob}', 'user:a:b'],
    ['*:*', '*:**', 'user:a:b'],
    ['user:system:serviceaccount:*', 'user:system:serviceaccount:**', 'user:system:serviceaccount:a:b'],
    ['user:repo:acme/*', 'user:repo:acme/**', 'user:repo:acme/web:ref:main'],
  ])('like %j draws a warning on a deny, and the fix closes the gap', (pattern, fix, name) => {
    const matches = (text: string) => runNow(compileList('glob', 'subjects', [text])).list.matches(name, new Budget(1));
    expect([matches(pattern), matches(fix)]).toEqual([false, true]);
    for (const flavor of ['glob', 'path'] as const) {
      const onSecond = onDeny(['ann', pattern], flavor).filter((warning) => warning.startsWith('subjects[1]: '));
      expect(onSecond).toEqual(one(`write "${fix}"`));
      expect(onDeny([fix], flavor)).toEqual([]);
    }
  });

  it.each([
    [['user:*', 'user:**']],
    [['user:*@evil.example', 'group:temp-*', 'users:*', String.raw`user:\*`]],
    [['user:system:serviceaccount:ci:*']],
  ])('like %j draws none', (subjects) => expect(onDeny(subjects)).toEqual([]));

  it('draws none on an allow', () => expect(warningsOn(policy({ subjects: ['user:*'] }).spec)).toEqual([]));
});

describe('a comparison that standard CEL groups otherwise', () => {
  it.each([
    ['claims.a == claims.b in claims.c', 'claims.a == (claims.b in claims.c)', '(claims.a == claims.b) in claims.c'],
    ['claims.a != 1 < 2', 'claims.a != (1 < 2)', '(claims.a != 1) < 2'],
    ['true && (claims).a == (1) >= (2)', '(claims).a == ((1) >= (2))', '((claims).a == (1)) >= (2)'],
    ['claims.a == 1 < 2 in [true]', 'claims.a == (1 < 2 in [true])', '(claims.a == 1) < 2 in [true]'],
    ['claims.a == (1 < 2) in [true]', 'claims.a == ((1 < 2) in [true])', '(claims.a == (1 < 2)) in [true]'],
    ['roles.all(r, claims.a ==\n  "(" in [r])', 'claims.a == ("(" in [r])', '(claims.a == "(") in [r]'],
  ])('like %j draws a warning with both sets of brackets', (when, here, standard) => {
    expect(warningsOnPolicy({ when })).toEqual([
      `when: is read as \`${here}\`, but standard CEL reads \`${standard}\`; write the brackets that you mean`,
    ]);
  });

  it.each([
    'claims.a == (claims.b in claims.c)',
    'claims.a == ((1) < (2))',
    'claims.a == (")" in roles)',
    'claims.a == ( // )\n 1 < 2)',
    '(claims.a == claims.b) in claims.c',
    '1 < 2 == true',
    'subject == "a" && "b" in roles',
    'claims.a == [1 < 2]',
  ])('like %j draws none', (when) => expect(warningsOnPolicy({ when })).toEqual([]));
});

describe('subjects, actions and members', () => {
  it.each([
    [{ subjects: ['user:bob '] }, 'ends with white space, which has to match too; write "user:bob"'],
    [{ subjects: ['\u00a0user:bob'] }, 'starts with white space (U+00A0)'],
    [{ subjects: ['user:bob\u200b'] }, 'ends with white space (U+200B)'],
    [{ actions: ['POST\n'] }, 'write "POST"'],
    [{ actions: ['PUT, DELETE'] }, 'list each on its own: "PUT", "DELETE"'],
    [{ actions: ['PUT DELETE'] }, 'list each on its own: "PUT", "DELETE"'],
    [{ actions: ['PUT|DELETE'] }, 'list each on its own: "PUT", "DELETE"'],
    [{ actions: ['read,write'] }, 'list each on its own: "read", "write"'],
  ])('like %j draw a warning', (parts, fix) => expect(warningsOnPolicy(parts)).toEqual(one(fix)));

  it.each<Partial<PolicySpec>>([
    { subjects: ['auth0|42', 'CN=Bob Ng,O=Shop', 'HOST$', 'bob+x@a.example', 'dependabot[bot]'] },
    { actions: ['{PUT,DELETE}'] },
    { flavor: 'regex', actions: ['<PUT|DELETE>'] },
  ])('like %j draw none', (parts) => expect(warningsOnPolicy(parts)).toEqual([]));

  it("draw a warning for white space in a role's members and id", () => {
    expect(warningsOn(role({ id: 'staff ', members: ['bob\t'] }).spec)).toEqual([
      expect.stringMatching(/^members\[0\]: .*write "bob"$/),
      expect.stringMatching(/^id: .*write "staff"$/),
    ]);
  });
});
