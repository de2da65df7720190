import { describe, expect, it } from 'vitest';
import { runNow } from '../../src/pacing/steps.ts';
import { validate } from '../../src/warnings/warnings.ts';
import type { PolicySpec } from '../../src/policy/model.ts';
import { check, engineWith, policy, role } from '../support/objects.ts';
import { reasonsUnder } from './decided.ts';
import { mapperOf, orders, web } from './mapped.ts';

const tokens = (more: object = {}) => ({
  identity: [{ jwt: { issuer: 'i', audiences: ['a'], jwks: 'https://id.example/keys', ...more } }, 'principal'],
});
const deny = (spec: Parameters<typeof policy>[0]) => policy({ effect: 'deny', ...spec });
const errorsOf = (spec: Partial<PolicySpec>) => runNow(validate(policy(spec).spec)).errors;

describe('groups', () => {
  const sources = [
    { claim: 'groups' },
    { claim: ['realm_access', 'roles'], prefix: 'role:' },
    { claim: 'scope', prefix: 'scope:', separator: ' ' },
    { claim: 'https://shop.example/teams', prefix: 'team:' },
  ];
  const reason = reasonsUnder(
    [
      policy({ subjects: ['group:support', 'role:admin', 'scope:read', 'team:*', 'staff'] }),
      role({ id: 'staff', members: ['group:office'] }),
      deny({ subjects: ['group:temps'] }),
    ],
    tokens({ groups: sources }),
  );

  it.each([
    [{ groups: ['x', 'support'] }, 'allowed'],
    [{ groups: 'support' }, 'allowed'],
    [{ groups: ['office'] }, 'allowed'],
    [{ realm_access: { roles: ['admin'] } }, 'allowed'],
    [{ scope: 'write  read' }, 'allowed'],
    [{ 'https://shop.example/teams': ['a'] }, 'allowed'],
    [{ groups: ['support', 'temps'] }, 'explicit_deny'],
    [{}, 'no_match'],
    [{ groups: [] }, 'no_match'],
    [{ groups: 'support temps' }, 'no_match'],
    [{ groups: null }, 'no_match'],
    [{ groups: ['support', 7] }, 'bad_token'],
    [{ groups: ['support', ['temps']] }, 'bad_token'],
    [{ groups: { temps: true }, scope: 'read' }, 'bad_token'],
    [{ realm_access: ['admin'], scope: 'read' }, 'bad_token'],
    [{ scope: 'read', hasgroups: true }, 'bad_token'],
    [{ scope: 'read', _claim_names: { groups: 'src1' } }, 'bad_token'],
  ])('in a token with %j give %s', async (claims, expected) => {
    expect(await reason({}, { claims: { sub: 'maria', ...claims } })).toBe(expected);
  });

  it('are limited to 1,000', async () => {
    const claims = (length: number) => ({
      sub: 'maria',
      groups: ['support', ...Array.from({ length }, (_, n) => `g${n}`)],
    });
    expect(await reason({}, { claims: claims(999) })).toBe('allowed');
    expect(await reason({}, { claims: claims(1000) })).toBe('bad_token');
  });

  it.each(['', 'u', 'user:', 'user:group:', 'spiffe://', 'spiffe://cluster.local/', 'system:'])(
    'stop start-up with the prefix "%s"',
    (prefix) => {
      expect(() => mapperOf(tokens({ groups: [{ claim: 'groups', prefix }] }))).toThrow('jwt.groups[0].prefix');
    },
  );
});

describe('targets', () => {
  const billing = { principal: 'spiffe://cluster.local/ns/shop/sa/billing' };
  const outcomes = {
    holds: ['allowed', 'explicit_deny'],
    fails: ['no_match', 'allowed'],
    unjudgeable: ['no_match', 'explicit_deny'],
  };

  it.each([
    [{ serviceAccounts: ['orders'] }, { destination: orders }, 'holds'],
    [{ serviceAccounts: ['order'] }, { destination: orders }, 'fails'],
    [{ serviceAccounts: ['orders'] }, { destination: billing }, 'fails'],
    [{ serviceAccounts: ['orders'] }, {}, 'unjudgeable'],
    [{ hosts: ['API.shop.example'] }, { host: 'api.SHOP.example.:8443' }, 'holds'],
    [{ hosts: ['*.shop.example'] }, { host: 'a.b.shop.example' }, 'holds'],
    [{ hosts: ['*.shop.example'] }, { host: 'shop.example' }, 'fails'],
    [{ hosts: ['*.shop.example'] }, { host: 'myshop.example' }, 'fails'],
    [{ hosts: ['*.shop.example'] }, { host: '.shop.example' }, 'unjudgeable'],
    [{ hosts: ['shop.example'] }, { host: 'shop.example:x' }, 'unjudgeable'],
    [{ hosts: ['shop.example'] }, {}, 'unjudgeable'],
    [{ hosts: ['shop.example'] }, { host: 'shop.example', destination: orders }, 'unjudgeable'],
    [{ hosts: ['shop.example'] }, { host: 'other.example', destination: orders }, 'unjudgeable'],
    [{ hosts: ['shop.example'], serviceAccounts: ['orders'] }, { host: 'shop.example', destination: orders }, 'holds'],
    [{ hosts: ['shop.example'], serviceAccounts: ['orders'] }, { host: 'other', destination: orders }, 'unjudgeable'],
    [{ ports: [80, 8080] }, { destination: { port: 8080 } }, 'holds'],
    [{ ports: [80] }, { destination: { port: 8080 } }, 'fails'],
    [{ ports: [80] }, {}, 'unjudgeable'],
    [{ ports: [80], serviceAccounts: ['orders'] }, { destination: { ...billing, port: 80 } }, 'fails'],
  ] as const)('%j with %j: %s', async (targets: any, request, outcome) => {
    const [onAllow, onDeny] = [reasonsUnder([policy({ targets })]), reasonsUnder([policy(), deny({ targets })])];
    expect([await onAllow(request), await onDeny(request)]).toEqual(outcomes[outcome]);
  });

  it('apply to a REST check only if it sends their keys', () => {
    const engine = engineWith([policy(), deny({ targets: { ports: [80] } })]);
    const reasons = [undefined, 80, '80', 81, 'http'].map(
      (destinationPort) => engine.decide(check({ context: { destinationPort } })).reason,
    );
    expect(reasons).toEqual(['allowed', 'explicit_deny', 'explicit_deny', 'allowed', 'explicit_deny']);
  });

  it.each([
    {},
    { hosts: [] },
    { hosts: ['a:80'] },
    { hosts: ['*'] },
    { hosts: ['a.*.b'] },
    { serviceAccounts: ['*'] },
    { serviceAccounts: [web] },
    { ports: [0] },
  ])('like %j are an error, which voids an allow and widens a deny', async (targets) => {
    expect(errorsOf({ targets })).toHaveLength(1);
    expect(await reasonsUnder([policy({ targets })])()).toBe('no_match');
    expect(await reasonsUnder([policy(), deny({ targets })])()).toBe('explicit_deny');
  });
});

describe('a public allow', () => {
  const open = policy({ public: true, subjects: [], resources: ['/healthz'] });
  const nobody = { principal: '', path: '/healthz' };

  it('lets in everyone, and is the only allow for a request without an identity', async () => {
    const reason = reasonsUnder([open, policy({ subjects: ['**', 'system:anonymous'], resources: ['/orders'] })]);
    expect([await reason(nobody), await reason({ path: '/healthz' })]).toEqual(['allowed', 'allowed']);
    expect(await reason({ ...nobody, path: '/orders' })).toBe('no_identity');
  });

  it('is closed by a deny on system:anonymous', async () => {
    const reason = reasonsUnder([open, deny({ subjects: ['system:anonymous'] })]);
    expect([await reason(nobody), await reason({ path: '/healthz' })]).toEqual(['no_identity', 'allowed']);
  });

  it('lets in no bad token and no unusable identity header', async () => {
    expect(await reasonsUnder([open], tokens())({ ...nobody, headers: { authorization: 'Bearer x' } })).toBe(
      'bad_token',
    );
    const byHeader = reasonsUnder([open], { identity: [{ header: { name: 'x-user' } }], trustedProxies: [web] });
    expect(await byHeader({ path: '/healthz', headers: { 'x-user': 'a,b' } })).toBe('no_identity');
  });

  it('counts only in publicNamespaces, where that is set', async () => {
    expect(await reasonsUnder([open], {}, { publicNamespaces: ['default'] })(nobody)).toBe('allowed');
    expect(await reasonsUnder([open], {}, { publicNamespaces: [] })({ path: '/healthz' })).toBe('no_match');
  });

  it('is an error beside subjects, and on a deny', () => {
    expect(errorsOf({ public: true })).toMatchObject([{ path: ['public'] }]);
    expect(errorsOf({ public: true, subjects: [], effect: 'deny' })).toMatchObject([{ path: ['public'] }]);
  });
});

describe('notBefore and expiresAt', () => {
  const span = { notBefore: '2027-03-01T01:00:00+01:00', expiresAt: '2027-03-05T00:00:00Z' };
  const [start, end] = [Date.UTC(2027, 2, 1), Date.UTC(2027, 2, 5)];
  const around = (reason: ReturnType<typeof reasonsUnder>) =>
    Promise.all([start - 1, start, end - 1, end].map((time) => reason({}, { time })));

  it('bound an allow and a deny', async () => {
    expect(await around(reasonsUnder([policy(span)]))).toEqual(['no_match', 'allowed', 'allowed', 'no_match']);
    expect(await around(reasonsUnder([policy(), deny(span)]))).toEqual([
      'allowed',
      'explicit_deny',
      'explicit_deny',
      'allowed',
    ]);
  });

  it('bound what a role grants, and never what it denies', async () => {
    const team = role({ id: 'team', members: [web], ...span });
    const granted = ['no_match', 'allowed', 'allowed', 'no_match'];
    expect(await around(reasonsUnder([team, policy({ subjects: ['team'] })]))).toEqual(granted);
    expect(await around(reasonsUnder([team, policy({ when: '"team" in roles' })]))).toEqual(granted);
    expect(new Set(await around(reasonsUnder([team, policy({ when: '!("team" in roles)' })])))).toEqual(
      new Set(['no_match']),
    );
    for (const spec of [{ subjects: ['team'] }, { when: '"team" in roles' }]) {
      expect(new Set(await around(reasonsUnder([team, policy(), deny(spec)])))).toEqual(new Set(['explicit_deny']));
    }
    const excused = await around(reasonsUnder([team, policy(), deny({ when: '!("team" in roles)' })]));
    expect(excused).toEqual(['explicit_deny', 'allowed', 'allowed', 'explicit_deny']);
  });

  it.each(['2027-03-01', '2027-03-01T00:00:00', '2027-03-01T00:00Z', '2027-02-30T00:00:00Z', 'Friday', ''])(
    'refuse "%s", which voids an allow and a role and leaves a deny in force',
    async (expiresAt) => {
      expect(errorsOf({ expiresAt })).toMatchObject([{ path: ['expiresAt'] }]);
      const team = role({ id: 'team', members: [web], expiresAt });
      expect(await reasonsUnder([policy({ expiresAt }), team, policy({ subjects: ['team'] })])()).toBe('no_match');
      expect(await reasonsUnder([policy(), deny({ expiresAt })])()).toBe('explicit_deny');
    },
  );
});

describe('when', () => {
  it("lets users read their own data and nobody else's", async () => {
    const when = '"user:" + request.segments[1] == subject';
    const reason = reasonsUnder([policy({ flavor: 'path', resources: ['/users/*/orders/**'], when })], tokens());
    const asMaria = (path: string) => reason({ path }, { claims: { sub: 'maria' } });
    expect([await asMaria('/users/m%61ria/orders'), await asMaria('/users/ken/orders')]).toEqual([
      'allowed',
      'no_match',
    ]);
    expect(errorsOf({ flavor: 'path', resources: ['/users/{sub}/**'] })[0]!.help).toContain(when);
  });

  it.each([
    ['request.query.debug == ["1", "a b"]', { path: '/?debug=1&d%65bug=a+b' }],
    ['"?debug" in request.query', { path: '/??debug' }],
    ['request.host == "shop.example" && request.authority == "Shop.Example:80"', { host: 'Shop.Example:80' }],
    ['request.headers["x-env"] == "prod" && context["header.x-env"] == "prod"', { headers: { 'X-Env': 'prod' } }],
    ['cidr("10.0.0.0/8").containsIP(request.address)', { address: '10.1.2.3' }],
    ['request.port == 80 && request.destination.endsWith("/orders")', { destination: { ...orders, port: 80 } }],
    ['size(claims) == 0 && request.principal == subject && now > timestamp("2026-01-01T00:00:00Z")', {}],
  ])('%s holds for %j', async (when, request) => {
    expect(await reasonsUnder([policy({ namespace: 'default', when })])(request)).toBe('allowed');
  });

  it.each([
    ['claims.tier != "gold"', {}],
    ['"debug" in request.query', { path: '/?debug%ff=1' }],
    ['!("debug" in request.query)', { path: '/?a=1#&debug' }],
    ['request.host != "admin.example"', { host: 'admin.example:x' }],
    ['context.method', {}],
    ['subject ==', {}],
  ])('%s cannot be judged for %j', async (when, request) => {
    expect(await reasonsUnder([policy({ when })])(request)).toBe('no_match');
    expect(await reasonsUnder([policy(), deny({ when })])(request)).toBe('explicit_deny');
  });

  it('cannot read a request in a REST check', () => {
    expect(engineWith([policy(), deny({ when: 'request.method == "PUT"' })]).decide(check()).reason).toBe(
      'explicit_deny',
    );
  });

  it("is tried on a path's other spellings in a deny", async () => {
    const reason = reasonsUnder([policy(), deny({ when: 'request.path == "/admin"' })], {
      path: { allow: ['semicolon'] },
    });
    for (const path of ['/admin/', '/admin;a']) expect(await reason({ path })).toBe('explicit_deny');
  });

  it("sees no team's role in a root policy", async () => {
    const objects = [policy(), deny({ when: '!("admins" in roles)' })];
    const admins = (namespace: string) => role({ id: 'admins', members: [web], namespace });
    expect(await reasonsUnder([...objects, admins('shop')])({ destination: orders })).toBe('explicit_deny');
    expect(await reasonsUnder([...objects, admins('default')])({ destination: orders })).toBe('allowed');
  });
});
