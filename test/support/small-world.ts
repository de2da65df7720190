import { flavors, type Condition, type Flavor, type PolicySpec, type RoleSpec } from '../../src/policy/model.ts';
import type { Question } from '../../src/request/question.ts';
import { policy, role } from './objects.ts';

// Policies that use every field, and questions by every way in, from so few values that they often meet.

export const moments = ['2030-01-01T00:00:00Z', '2031-01-01T00:00:00Z', '2032-01-01T00:00:00Z'];
const workload = (account: string) => `spiffe://d/ns/shop/sa/${account}`;

const patterns: Record<Flavor, Record<'subjects' | 'resources' | 'actions', string[]>> = {
  exact: {
    subjects: ['user:a', 'user:b', 'group:g', 'r', 's', workload('web'), 'system:anonymous'],
    resources: ['/a', '/a/', '/a/b', '/A', '/a%20b', '/a:b', 'doc:a'],
    actions: ['GET', 'POST', 'read'],
  },
  glob: {
    subjects: ['**', '**', 'user:*', 'user:**', 'group:{g,h}', '[rs]', 'r', 'spiffe:**', 'user:**:a'],
    resources: ['**', '**', '/a*', '/a/**', '/?/b', '/[!a]**', 'doc:*', '/a:*', '/**/b'],
    actions: ['**', '**', 'GET', '{GET,POST}', '*T', 'read'],
  },
  regex: {
    subjects: ['<.*>', '<.*>', 'user:<[ab]>', '<(?i)USER>:a', '<r|s>', 'group:<.+>', '<.*\\bg>'],
    resources: ['<.*>', '<.*>', '/a<(/[ab])*>', '<(/[ab]+)+>', '/<[ab]{2,3}>', '/<\\pL>', '/a/<[^/]*>', '/A<.*>'],
    actions: ['<.*>', '<.*>', '<GET|POST>', '<[A-Z]{3}>', 'read'],
  },
  path: {
    subjects: ['**', '**', 'user:*', 'user:a', 'group:g', 'r', 's', workload('*'), 'system:anonymous'],
    resources: ['/**', '/**', '/a', '/a/**', '/a/*', '/*/b', '/**/b', '/{a,b}', '/A/**', '/a%20b', '/a*'],
    actions: ['**', '**', 'GET', 'POST', '{GET,read}'],
  },
};

const texts = (key: string, ...values: string[]) =>
  values.flatMap((text): Condition[] => [
    { key, type: 'StringEqualCondition', options: { equals: text } },
    { key, type: 'StringMatchCondition', options: { matches: `^${text}` } },
  ]);

const conditions: Condition[] = [
  ...['k', 'claim.k', 'claim.m.k', 'header.x', 'ext.x'].flatMap((key) => texts(key, 'a', 'b')),
  ...texts('path', '/a', '/a/'),
  ...texts('method', 'GET'),
  ...texts('host', 'a.test'),
  ...texts('destinationPort', '80'),
  ...texts('sourcePrincipal', workload('web')),
  ...texts('destinationPrincipal', workload('orders')),
  ...texts('scheme', 'https'),
  ...['remoteIPAddress', 'destinationIPAddress', 'ip', 'claim.k'].flatMap((key) =>
    ['10.0.0.0/8', '10.1.0.0/16', 'fd00::/8'].map((cidr) => ({ key, type: 'CIDRCondition', options: { cidr } })),
  ),
  ...['k', 'claim.k'].flatMap((key) =>
    [true, false].map((value) => ({ key, type: 'BooleanCondition', options: { value } })),
  ),
  { key: 'k', type: 'EqualsSubjectCondition', options: {} },
  { key: 'k', type: 'StringPairsEqualCondition', options: {} },
  { key: 'k', type: 'ResourceContainsCondition', options: { value: 'b', delimiter: '/' } },
  { key: 'k', type: 'CIDRCondition', options: { cidr: 'broken' } },
];

const tests = [
  ...['"r" in roles', '"s" in roles', '"group:g" in roles', 'size(roles) == 1', 'roles.exists(x, x == "s")'],
  ...['subject == "user:a"', 'subject.startsWith("user:")', 'resource.endsWith("/")', 'action in ["GET", "read"]'],
  ...['resource.size() == 2', 'resource < "/a/"', 'true', 'false', '1 + 1 == 2'],
  ...[
    'claims.k == "a"',
    'claims.k != "b"',
    'claims.k',
    'claims.k == null',
    'claims.k >= 2',
    'claims.k > 1.5',
    '2 < claims.k',
  ],
  ...[
    'claims.k in ["a", 1, true]',
    '"a" in claims.k',
    'has(claims.k)',
    'has(claims.m.k)',
    'claims.m.k == "a"',
    '"k" in claims.m',
  ],
  ...[
    'claims.k.matches("^[ab]$")',
    'claims.k == context.k',
    'claims.?k.orValue("a") == "a"',
    'claims.?m.?k.orValue(3) > 1',
  ],
  ...['claims.k.exists(x, x == "b")', 'claims.?k.hasValue()'],
  ...['context.k == "a"', 'context.k <= 1', '"k" in context', 'context["claim.k"] == "a"', 'context.path == "/a"'],
  ...['context.destinationPort == "80"', 'context["header.X"] == "b"', 'context.k.k == "a"'],
  ...['request.method == "GET"', 'request.path == "/a"', 'request.path.contains("/b")', 'request.path.size() == 2'],
  ...['request.segments[1] == "b"', '"b" in request.segments', 'request.segments[0].startsWith("a")'],
  ...[
    '"user:" + request.segments[0] == subject',
    'request.host.endsWith(".test")',
    'request.port > 80',
    'request.port == 80',
  ],
  ...['request.headers.x == "a"', '"x" in request["headers"]', 'has(request.query.q)', '"a" in request.query.q'],
  ...[
    'request.query.q[0] == "b"',
    'request.scheme == "https"',
    'request.principal == ""',
    'request.destination.endsWith("/orders")',
  ],
  ...[
    'request.authority == "a.test"',
    'cidr("10.1.0.0/16").containsIP(request.address)',
    'cidr("10.0.0.0/8").containsIP(ip(context.ip))',
  ],
  ...[`now < timestamp("${moments[1]}")`, `now >= timestamp("${moments[0]}")`, 'now.getFullYear() == 2031'],
];

const targets = [
  ...[['orders'], ['orders', 'billing']].map((serviceAccounts) => ({ serviceAccounts })),
  ...[['a.test'], ['*.test'], ['*.A.test', 'b.test.']].map((hosts) => ({ hosts })),
  ...[[80], [80, 81]].map((ports) => ({ ports })),
  { serviceAccounts: ['orders'], hosts: ['a.test'] },
  { hosts: ['bad:1'] },
];

const jsonValues = ['a', 'b', 'ab', 'true', 'false', 'user:a', '10.1.0.1', true, false, null, 1, 1.75, 2, 3];
const containers = [[], ['a'], ['b', 'c'], ['a', 1], [1], [['a', 'a']], {}, { k: 'a' }, { a: 1 }, { k: 1 }];
const addresses = ['10.1.0.1', '10.2.0.1', '::ffff:10.1.0.1', 'fd00::1', '192.0.2.1'];
const hosts = ['a.test', 'A.test.:80', 'b.test', 'b.a.test', 'other', 'a.test:x', '.test'];
const paths = [
  '/',
  '/a',
  '/a',
  '/a/',
  '/a/b',
  '/a/b/',
  '/b',
  '/ab',
  '/A',
  '/A/b',
  '/b/b',
  '/a/a/b',
  '/a:b',
  '/a/a:b',
  '/é',
];
const doubtfulPaths = ['/a b', '/a//b', '//a', '/a;x', '/a;x/b', '/a%2Fb'];

/** Narrows a world to a few values, for parts of the language that would otherwise seldom meet. */
export interface Theme {
  tests?: string[];
  flavors?: Flavor[];
  subjects?: string[];
  resources?: string[];
  actions?: string[];
  paths?: string[];
  /** Requests have bodies, for the mapping `bodies`. */
  hasBodies?: boolean;
}

export const themes = {
  everything: {},
  roles: {
    flavors: ['glob'],
    subjects: ['r', 's', '**'],
    resources: ['**'],
    actions: ['**'],
    tests: ['"r" in roles', '!("r" in roles)', '!("s" in roles)', 'size(roles) == 1'],
  },
  opaque: {
    flavors: ['regex'],
    subjects: ['<.*>'],
    resources: ['/<\\pL>', '/<.>', '<.*>'],
    actions: ['<.*>'],
    paths: ['/a', '/1', '/a/', '/ab'],
    tests: ['request.path.size() == 2', 'resource.size() == 2', 'size(roles) == 1'],
  },
  bodies: {
    flavors: ['glob', 'path'],
    resources: [
      '/a',
      '/**',
      '/a/tools/*',
      '/a/tools/x*',
      '/a/tools/x:y',
      '/a/tools/x%3Ay',
      '/a/*/X',
      '/*/b/tools/x',
      '/a/resources',
      '/b',
    ],
    actions: ['**', 'tools/call', 'connect', 'POST', '*/*', 'prompts/get'],
    paths: ['/a', '/a', '/a', '/a/', '/b', '/b', '/x/b', '/x:y/b', '/ab'],
    tests: [
      ...[
        'mcp.name == "x"',
        'mcp.name != "x:y"',
        'mcp.name.contains("/")',
        'mcp.name == "file:///a"',
        'mcp.name.size() == 1',
      ],
      ...[
        'mcp.method == "ping"',
        'mcp.method.endsWith("/complete")',
        'request.method == "POST"',
        'request.path == "/a"',
      ],
      ...[
        'mcp.arguments.k == "a"',
        'has(mcp.arguments.k)',
        'mcp.arguments.k > 1',
        '"a" in mcp.arguments.k',
        'mcp.arguments.k.k == 1',
      ],
      ...[
        'request.body.k == true',
        'request.body == null',
        'request.body.?k.orValue("a") == "a"',
        '"k" in request.body',
      ],
    ],
    hasBodies: true,
  },
} satisfies Record<string, Theme>;

export function smallWorld(seed: number, theme: Theme = {}) {
  let state = (seed * 7919 + 1) % 2147483647;
  const below = (n: number) => (state = (state * 48271) % 2147483647) % n;
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)]!;
  const some = <Item>(least: number, most: number, make: () => Item) =>
    Array.from({ length: least + below(most - least + 1) }, make);
  const maybe = <Value>(oneIn: number, make: () => Value) => (below(oneIn) === 0 ? make() : undefined);
  const defined = <Fields extends object>(fields: Fields) =>
    Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;

  const when = (depth = 2): string => {
    if (depth === 0 || below(2)) return pick(theme.tests ?? tests);
    const inner = () => `(${when(depth - 1)})`;
    return pick([
      () => `!${inner()}`,
      () => `${inner()} && ${inner()}`,
      () => `${inner()} || ${inner()}`,
      () => `${inner()} ? ${inner()} : ${inner()}`,
    ])();
  };
  const namespace = () => pick(['root', 'shop', 'shop']);
  const times = () => ({
    notBefore: maybe(6, () => pick(moments)),
    expiresAt: maybe(5, () => pick([...moments, ...moments, 'soon'])),
  });

  function policySpec(flavor: Flavor = pick(theme.flavors ?? flavors)): Partial<PolicySpec> {
    const list = (field: 'subjects' | 'resources' | 'actions') =>
      some(1, 2, () => pick(theme[field] ?? patterns[flavor][field]));
    const isPublic = below(12) === 0;
    return {
      flavor,
      effect: isPublic || below(3) ? 'allow' : 'deny',
      public: isPublic || undefined,
      subjects: isPublic ? [] : list('subjects'),
      resources: below(40) ? list('resources') : ['<{['],
      actions: list('actions'),
      conditions: maybe(theme.tests ? 20 : 3, () => [pick(conditions)]) ?? [],
      targets: maybe(theme.tests ? 20 : 5, () => pick(targets)),
      when: maybe(2, when),
      dryRun: below(20) === 0,
      ...times(),
    };
  }

  const roleSpec = (): Partial<RoleSpec> & { id: string } => ({
    id: pick(['r', 's', 'r', 's', 'group:g']),
    flavor: maybe(5, () => pick(flavors)),
    members: some(1, 2, () => pick(['user:a', 'user:b', 'group:g', 'group:h', workload('web')])),
    ...times(),
  });

  const json = () => (below(4) ? pick(below(3) ? jsonValues : containers) : undefined);
  const subject = () =>
    pick(['user:a', 'user:a', 'user:b', 'user:a:a', 'USER:a', 'r', 'group:g', workload('web'), 'x']);
  const groups = () => maybe(2, () => some(1, 2, () => pick(['group:g', 'group:h', 'group:i'])));
  const claims = () => defined({ k: json(), m: json(), 'm.k': maybe(6, json) });
  const at = () => Date.parse(pick(moments)) + pick([-1, 0, 1e10]);
  const askedIn = () => pick(['shop', 'shop', 'shop', 'root', 'elsewhere']);

  function check(): Question {
    const flavor = maybe(4, () => pick(flavors));
    const assumedClaims = flavor ? undefined : maybe(2, claims);
    const context = defined({
      k: json(),
      'claim.k': assumedClaims ? undefined : maybe(3, json),
      'header.x': maybe(3, json),
      path: maybe(3, () => pick(paths)),
      method: maybe(2, () => 'GET'),
      ip: maybe(2, () => pick([...addresses, 'x', 1])),
      remoteIPAddress: maybe(2, () => pick([...addresses, 'x'])),
      host: maybe(2, () => pick([...hosts, 7])),
      destinationPort: maybe(2, () => pick(['80', 80, 81, '080', 0, 80.5, null])),
      destinationPrincipal: maybe(2, () =>
        pick([workload('orders'), workload('billing'), workload('x'), 'gateway', 'SPIFFE:']),
      ),
    });
    const resource = pick(theme.paths ?? [...paths, ...doubtfulPaths, 'doc:a', 'doc:a:b', '']);
    const written = {
      subject: subject(),
      resource,
      action: pick(['GET', 'GET', 'POST', 'read', 'PUT']),
      context,
      groups: groups(),
    };
    return { namespace: askedIn(), check: written, flavor, assumed: { claims: assumedClaims, at: at() } };
  }

  function withBody() {
    const name = pick(['x', 'x', 'X', 'x:y', 'x/y', 'y', 'xé', 'x%3Ay']);
    const values = defined({ [pick(['k', 'k', 'k', 'K'])]: json() });
    const [method, params] = pick<[string, object?]>([
      ...Array(4).fill(['tools/call', { name, arguments: values }]),
      ['prompts/get', { name, arguments: values }],
      ['completion/complete', { ref: { type: 'ref/prompt', name } }],
      ['resources/read', { uri: pick(['file:///a', 'FILE:///a', 'file:///%61', 'x']) }],
      ['ping'],
      ['x/y'],
    ]);
    const message = { jsonrpc: '2.0', id: 1, method, params, ...values };
    return below(8) ? { method: 'POST', body: below(10) ? message : null } : { method: pick(['GET', 'OPTIONS']) };
  }

  /** With `tokens`, some callers have one, for a mapping whose `jwt` source takes groups from the claim `groups`. */
  function request(tokens = true): Question {
    const token = () => ({
      ...claims(),
      sub: pick(['a', 'b', 'a:a']),
      groups: some(0, 2, () => pick(['g', 'h', 'i'])),
    });
    const written = {
      method: pick(['GET', 'GET', 'POST', 'PUT']),
      path:
        pick(theme.paths ?? [...paths, ...paths, ...doubtfulPaths]).replace(/[ é]/g, encodeURI) +
        pick(['', '', '?q=a', '?q=b&q=a', '?q=%']),
      principal: pick([undefined, workload('web'), workload('web'), workload('x'), 'r']),
      address: pick([undefined, ...addresses]),
      host: pick(hosts),
      scheme: pick(['http', 'https']),
      headers: maybe(2, () => ({ x: pick(['a', 'b', 'ab', '']) })),
      destination: pick([undefined, undefined, workload('orders'), workload('billing'), 'gateway']),
      destinationPort: pick([undefined, 80, 81, 0]),
      destinationAddress: pick([undefined, ...addresses]),
      extensions: maybe(2, () => ({ x: pick(['a', 'b', 'ab']) })),
    };
    return {
      namespace: askedIn(),
      request: theme.hasBodies ? { ...written, ...withBody() } : written,
      assumed: { claims: tokens ? maybe(2, token) : undefined, at: at() },
    };
  }

  return {
    isNarrow: theme.tests !== undefined,
    below,
    pick,
    some,
    policySpec,
    roleSpec,
    policy: () => policy({ namespace: namespace(), ...defined(policySpec()) }),
    role: () => role({ namespace: namespace(), ...defined(roleSpec()) }),
    check,
    request,
  };
}

/** The keys of a config, for the mappings under which a policy means different things. */
export const mappings: Record<string, object> = {
  default: {},
  tokens: {
    identity: [{ jwt: { issuer: 'https://id.test', audiences: ['shop'], groups: [{ claim: 'groups' }] } }, 'principal'],
  },
  lowercase: { path: { lowercase: true } },
  'doubtful paths': { path: { allow: ['encodedSlash', 'doubleSlash', 'semicolon'] } },
  routes: {
    routes: [
      { path: '/b/**', public: true },
      { path: '/a/*', resource: 'doc:{1}', actions: { GET: 'read' } },
    ],
  },
  segments: { resource: 'doc:{segments}' },
  bodies: {
    routes: [
      { path: '/a', body: 'mcp' },
      { path: '/*/b', body: 'mcp' },
      { path: '/b', body: 'json' },
    ],
  },
};

/** The theme that suits a mapping, or else each in turn. */
export function themeFor(mapping: string, turn: number): Theme {
  return mapping === 'bodies'
    ? themes.bodies
    : [themes.everything, themes.roles, themes.everything, themes.opaque][turn % 4]!;
}
