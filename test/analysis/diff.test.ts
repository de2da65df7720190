import { describe, expect, it } from 'vitest';
import type { PolicySpec, Stored } from '../../src/policy/model.ts';
import { diffOf } from '../support/analysis.ts';
import { policy, role } from '../support/objects.ts';

type Fields = Partial<PolicySpec> & { namespace?: string };
const allow = (spec: Fields = {}) => policy({ id: 'allow', namespace: 'shop', flavor: 'path', ...spec });
const deny = (spec: Fields = {}) => allow({ id: 'deny', effect: 'deny', ...spec });
const ops = (members: string[], spec = {}) => role({ id: 'ops', namespace: 'shop', members, ...spec });
const regex = (...resources: string[]) => allow({ flavor: 'regex', resources });
const condition = (key: string, type: string, options: object) => ({
  conditions: [{ key, type, options: { ...options } }],
});
const range = (cidr: string) => allow(condition('remoteIPAddress', 'CIDRCondition', { cidr }));
const tokens = {
  identity: [{ jwt: { issuer: 'https://id.test', audiences: ['a'], groups: [{ claim: 'groups' }] } }, 'principal'],
};

async function verdict(before: Stored | Stored[], after: Stored | Stored[], options?: Parameters<typeof diffOf>[2]) {
  const { gained, lost, undecided } = await diffOf([before].flat(), [after].flat(), options);
  const words = Object.entries({ gained, lost, undecided }).flatMap(([word, items]) => (items.length > 0 ? word : []));
  return words.join(' ') || 'same';
}

describe('proves two spellings of a rule the same', () => {
  it.each<[string, Stored | Stored[], Stored | Stored[]]>([
    [
      'a choice and a list',
      allow({ resources: ['/{a,b}/**'] }),
      [allow({ resources: ['/a/**'] }), allow({ resources: ['/b', '/b/*/**'] })],
    ],
    ['nested loops', regex('<((ab)+c)*>'), regex('', '<ab(ab|cab)*c>')],
    ['counts', regex('<[0-9]{2,300}>'), regex('<\\d\\d{1,299}>')],
    ['a range and its halves', range('10.0.0.0/8'), [range('10.0.0.0/9'), range('10.128.0.0/9')]],
    [
      "De Morgan's law",
      allow({ when: '!(claims.a == 1 || claims.b < 2)' }),
      allow({ when: 'claims.a != 1 && claims.b >= 2' }),
    ],
    ['whole ports', allow({ when: 'request.port > 80' }), allow({ when: 'request.port >= 81' })],
    [
      'a default',
      allow({ when: 'claims.?plan.orValue("free") == "free"' }),
      allow({ when: '!has(claims.plan) || claims.plan == "free"' }),
    ],
    [
      'hosts that another covers',
      allow({ targets: { hosts: ['*.test', 'A.test.'] } }),
      allow({ targets: { hosts: ['*.test'] } }),
    ],
    [
      'a hard when, with other spaces',
      allow({ when: 'claims.a.size() > 1' }),
      allow({ when: '(claims.a.size()>1)', actions: ['**', 'GET'] }),
    ],
    ['an ended grant and none', allow({ expiresAt: '2020-01-01T00:00:00Z' }), []],
    ['a policy in dry-run and none', allow({ dryRun: true }), []],
  ])('%s', async (_, before, after) => expect(await verdict(before, after)).toBe('same'));
});

describe('tells apart what only looks the same', () => {
  it.each<[string, Stored | Stored[], Stored | Stored[], string]>([
    [
      'a later end',
      allow({ expiresAt: '2040-01-01T00:00:00Z' }),
      allow({ expiresAt: '2041-01-01T00:00:00Z' }),
      'gained',
    ],
    ['a fraction', allow({ when: 'claims.level > 2' }), allow({ when: 'claims.level >= 3' }), 'lost'],
    ['a line feed', regex('<.*>'), regex('<(?s).*>'), 'gained'],
    ['an error', allow(), allow({ when: 'claims.a == 1 || claims.a != 1' }), 'lost'],
    [
      'a missing key on a deny',
      [allow(), deny({ when: 'context.k == "a"' })],
      [allow(), deny(condition('k', 'StringEqualCondition', { equals: 'a' }))],
      'gained',
    ],
    [
      'another flavor, for Keto',
      allow({ resources: ['/a'], flavor: 'glob' }),
      allow({ resources: ['/a'], flavor: 'exact', subjects: ['a'], actions: ['b'] }),
      'gained lost',
    ],
    ['a move to the root', allow(), allow({ namespace: 'root' }), 'gained'],
    ['a public allow', allow(), allow({ public: true, subjects: [] }), 'gained'],
    [
      'a role that will lapse',
      [allow({ subjects: ['ops'] }), ops(['ann'])],
      [allow({ subjects: ['ops'] }), ops(['ann'], { expiresAt: '2040-01-01T00:00:00Z' })],
      'lost',
    ],
    ['a pattern that is only outlined', regex('<\\pL>'), regex('<(?s).>'), 'gained undecided'],
  ])('%s', async (_, before, after, expected) => {
    expect(await verdict(before, after)).toMatch(new RegExp(`^${expected.replace(' undecided', '( undecided)?')}$`));
  });

  it('a hard when whose roles have changed', async () => {
    const hard = allow({ when: 'roles.exists(name, name.startsWith("op")) && subject == "bob"' });
    expect(await verdict([hard, ops(['ann'])], [hard, ops(['ann', 'bob'])])).toMatch(/gained|undecided/);
  });

  it('a hard when that an allow and a deny read on different spellings', async () => {
    const when = 'request.path.size() == 2';
    const [before, after] = [[allow({ when: `!(${when})` })], [allow({ when: `!(${when})` }), deny({ when })]];
    expect(await verdict(before, after)).toMatch(/lost|undecided/);
  });
});

describe('a finding', () => {
  it('names the members, actions and patterns that are affected, and the edits behind it', async () => {
    const reports = (...resources: string[]) =>
      allow({ subjects: ['ops', 'user:kim'], resources, actions: ['GET', 'PUT'] });
    const others = [
      allow({ id: 'admin', subjects: ['group:admins'], resources: ['/admin/**'] }),
      deny({ actions: ['PUT'] }),
    ];
    const [before, after] = [
      [reports('/*/export'), ops(['user:ann'])],
      [reports('/*/export'), ops(['user:ann', 'group:contractors'])],
    ];
    const { gained } = await diffOf([...before, ...others], [...after, ...others]);
    expect(gained).toEqual([
      {
        namespace: 'shop',
        policy: after[0],
        causes: [{ before: before[1], after: after[1] }],
        denies: [],
        subjects: { items: [{ name: 'group:contractors', role: 'ops' }], isCut: false },
        actions: { items: ['GET'], isCut: false },
        resources: { items: ['/*/export'], isCut: false },
        example: {
          namespace: 'shop',
          groups: ['group:contractors'],
          check: { subject: 'user:a', resource: '/admin/export', action: 'GET' },
        },
      },
    ]);
  });

  it('shows a new member before an old one, where both gain', async () => {
    const side = (resource: string, ...members: string[]) => [
      allow({ subjects: ['ops'], resources: [resource] }),
      ops(members),
    ];
    const { gained } = await diffOf(side('/a', 'user:ann'), side('/b', 'user:ann', 'group:new'));
    expect(gained).toMatchObject([{ subjects: { items: { length: 2 } }, example: { groups: ['group:new'] } }]);
  });

  it("pairs Keto's policies of one id by their flavor", async () => {
    const [glob, exact] = [
      allow({ flavor: 'glob', resources: ['a'] }),
      allow({ flavor: 'exact', subjects: ['a'], resources: ['b'], actions: ['c'] }),
    ];
    const wider = allow({ flavor: 'glob', resources: ['a*'] });
    expect((await diffOf([glob, exact], [wider, exact])).gained).toMatchObject([
      { causes: [{ before: glob, after: wider }] },
    ]);
  });

  it('finds the one new member among thousands, and takes a member before the role', async () => {
    const members = Array.from({ length: 3000 }, (_, at) => `user:${at}`);
    const policies = [allow({ subjects: ['ops'] })];
    const { gained } = await diffOf([...policies, ops(members)], [...policies, ops([...members, 'user:eve'])]);
    expect(gained).toMatchObject([
      { subjects: { items: [{ name: 'user:eve' }] }, example: { check: { subject: 'user:eve' } } },
    ]);
  });

  it('blames a deleted deny, and only notes one that blocked nothing', async () => {
    const [open, ban, idle] = [
      allow({ resources: ['/a/**'] }),
      deny({ resources: ['/a/b'] }),
      deny({ id: 'idle', resources: ['/c'] }),
    ];
    const { gained, loosened } = await diffOf([open, ban, idle], [open]);
    expect(gained).toMatchObject([
      { causes: [{ before: ban, after: undefined }], example: { check: { resource: '/a/b' } } },
    ]);
    expect(loosened).toEqual([{ before: idle, after: undefined }]);
  });

  it("is given once for a root policy, and again for a team's role that it names", async () => {
    const teams = ['shop', 'blog'].map((namespace) => allow({ namespace, resources: ['/other'] }));
    const root = allow({ namespace: 'root', subjects: ['ops'], resources: ['/a'] });
    expect((await diffOf(teams, [...teams, root])).gained.map(({ namespace }) => namespace)).toEqual(['root']);
    expect((await diffOf([root], [root, ops(['eve'])])).gained.map(({ namespace }) => namespace)).toEqual(['shop']);
  });
});

describe('by proxy', () => {
  const byProxy = { vias: ['proxy'] as const };

  it('takes a workload to have no groups, and a token to have some', async () => {
    const ban = deny({ subjects: ['group:banned'] });
    const [web, users] = [allow({ subjects: ['spiffe://**'] }), allow({ subjects: ['user:**'] })];
    expect(await verdict([web, ban], [web], { ...byProxy, mapping: tokens })).toBe('same');
    expect(await verdict([users, ban], [users], { ...byProxy, mapping: tokens })).toBe('gained');
    expect(await verdict([users, ban], [users], { ...byProxy, hasConfig: false })).toBe('gained');
  });

  it('finds the request that a route turns into the resource', async () => {
    const mapping = { routes: [{ path: '/api/orders/*', resource: 'orders:{1}', actions: { DELETE: 'cancel' } }] };
    const { gained } = await diffOf([], [allow({ flavor: 'glob', resources: ['orders:7'], actions: ['cancel'] })], {
      ...byProxy,
      mapping,
    });
    expect(gained[0]?.example).toMatchObject({ request: { method: 'DELETE', path: '/api/orders/7' } });
  });

  it('sees no change under a public route', async () => {
    expect(
      await verdict([], allow({ resources: ['/open/*'] }), {
        ...byProxy,
        mapping: { routes: [{ path: '/open/**', public: true }] },
      }),
    ).toBe('same');
  });

  it('tries equal and unequal values where two are compared', async () => {
    const anyOrders = { subjects: ['user:*'], resources: ['/users/*/orders'] };
    const [own, all] = [allow({ ...anyOrders, when: '"user:" + request.segments[1] == subject' }), allow(anyOrders)];
    expect(await verdict([], own, { ...byProxy, mapping: tokens })).toBe('gained');
    expect(await verdict(own, all, { ...byProxy, mapping: tokens })).toBe('gained');
  });
});

describe('on a route with a body', () => {
  const options = {
    vias: ['proxy'] as const,
    mapping: {
      routes: [
        { path: '/mcp', body: 'mcp' },
        { path: '/pay', body: 'json' },
      ],
    },
  };
  const tools = (resources: string[], when?: string) => allow({ resources, actions: ['tools/call'], when });
  const onlyAcme = 'mcp.name != "create_issue" || mcp.arguments.repo.startsWith("acme/")';
  const bodyOfGain = async (before: Stored[], after: Stored[]) =>
    ((await diffOf(before, after, options)).gained[0]?.example as any)?.request.body;

  it('names a tool or an argument that is gained', async () => {
    expect(await bodyOfGain([tools(['/mcp/tools/get_*'])], [tools(['/mcp/tools/{get_*,delete_repo}'])])).toMatchObject({
      params: { name: 'delete_repo' },
    });
    const wider = onlyAcme.replace('acme/', 'acme');
    expect(await bodyOfGain([tools(['/mcp/tools/*'], onlyAcme)], [tools(['/mcp/tools/*'], wider)])).toMatchObject({
      params: { name: 'create_issue', arguments: { repo: 'acme' } },
    });
    const upTo = (limit: number) => allow({ resources: ['/pay'], when: `request.body.amount <= ${limit}` });
    expect(await bodyOfGain([upTo(100)], [upTo(200)])).toEqual({ amount: 101 });
  });

  it('knows that the name in the resource is the one in mcp.name', async () => {
    expect(await verdict(tools(['/mcp/tools/a%3Ab']), tools(['/mcp/tools/*'], 'mcp.name == "a:b"'), options)).toBe(
      'same',
    );
    expect(await verdict(tools(['/mcp/tools/get_*']), tools(['/mcp/tools/get_*'], onlyAcme), options)).toBe('same');
  });

  it('knows what denies see: a name as it was sent, and the plain request', async () => {
    const open = tools(['/mcp/tools/get*']);
    expect(await verdict([open], [open, deny({ resources: ['/mcp/tools/delete_*'] })], options)).toBe('same');
    expect(await verdict([open], [open, deny({ resources: ['/mcp/tools/get:all'] })], options)).toBe('lost');
    expect(await verdict([open], [open, deny({ resources: ['/mcp'], actions: ['POST'] })], options)).toBe('lost');
  });
});

it('is undecided on what it does not model, and says what that is', async () => {
  const { undecided } = await diffOf(
    [allow({ when: 'claims.a + 1.0 > 3.0' })],
    [allow({ when: 'claims.a * 1.0 > 2.0' })],
  );
  expect(undecided.map(({ why }) => why)).toEqual(Array(2).fill(expect.stringContaining('claims.a + 1.0 > 3.0')));
});

it('is undecided on a case that is too hard', async () => {
  const [one, other] = ['<[ab]*a[ab]{24}>', '<[ab]*a[ab]{23}(a|b)>'];
  const { gained, undecided } = await diffOf([regex(one, 'c')], [regex(one, other)], { vias: ['keto'] });
  expect([gained, undecided.map(({ why }) => why)]).toEqual([[], [expect.stringContaining('too complex')]]);
});

describe('knows whom keys and opaque tokens can name', () => {
  const introspection = { url: 'https://id.test/', clientId: 'a', clientSecretFile: 'none', audiences: ['a'] };
  const identity = [
    tokens.identity[0],
    { introspection: { ...introspection, prefix: 'app:' } },
    { apiKey: { file: 'none' } },
  ];
  const examplesOf = async (spec: Fields, sources: unknown[] = identity) => {
    const { gained, undecided } = await diffOf([], [allow(spec)], { mapping: { identity: sources }, vias: ['proxy'] });
    expect(undecided).toEqual([]);
    return gained.map(({ example }) => example);
  };

  it('names such a caller in its example', async () => {
    expect(await examplesOf({ subjects: ['key:acme'] })).toMatchObject([{ request: { keyHolder: 'key:acme' } }]);
    expect(await examplesOf({ subjects: ['app:billing'] })).toMatchObject([
      { claims: { active: true, sub: 'billing' } },
    ]);
  });

  it('gives a key any group, and no claims', async () => {
    const keys = identity.slice(-1);
    expect(await examplesOf({ subjects: ['group:partners'] }, keys)).toMatchObject([{ groups: ['group:partners'] }]);
    expect(await examplesOf({ subjects: ['key:acme'], when: 'claims.a == 1' }, keys)).toEqual([]);
    expect(await examplesOf({ subjects: ['user:maria'] }, keys)).toEqual([]);
  });

  it('knows that the first source of a kind answers for those behind principal', async () => {
    const sources = [{ apiKey: { file: 'a' } }, 'principal', { apiKey: { file: 'b', prefix: 'partner:' } }];
    const spec = { subjects: ['partner:acme'], when: 'request.principal == "web"' };
    expect(await examplesOf(spec, sources)).toHaveLength(1);
  });
});
