import { describe, expect, test } from 'vitest';
import { authentication, deployment, fromIstio, policy, spiffe } from './mesh.ts';

const orders = deployment('orders');
const selector = { matchLabels: { app: 'orders' } };
const to = (operation: object) => ({ to: [{ operation }] });
const from = (source: object) => ({ from: [{ source }] });
const withRule = (action: string, rule: object) => fromIstio([orders, policy({ action, rules: [rule] })]);
const web = 'cluster.local/ns/shop/sa/web';

describe('the form of the output', () => {
  test('has plain patterns and targets, and no when, where those are exact', () => {
    const rule = { ...from({ principals: [web] }), ...to({ methods: ['GET'], paths: ['/orders/*'], ports: ['8080'] }) };
    const { specs, warnings } = fromIstio([orders, policy({ selector, rules: [rule] })]);
    expect(warnings).toEqual([]);
    expect(specs).toEqual([
      {
        kind: 'AccessPolicy',
        id: 'shop/p/1',
        description: 'Rule 1 of the AuthorizationPolicy shop/p',
        flavor: 'glob',
        effect: 'allow',
        subjects: [`spiffe://${web}`],
        resources: ['/orders/**'],
        actions: ['GET'],
        conditions: [],
        dryRun: false,
        targets: { serviceAccounts: ['orders'], ports: [8080] },
      },
    ]);
  });

  test("a DENY's principals hold for a workload that sends a token", async () => {
    const { specs, lets } = withRule('DENY', from({ principals: [web] }));
    expect(specs[0]).toMatchObject({ subjects: ['**'], when: `request.principal == "spiffe://${web}"` });
    expect(await lets({ claims: { iss: 'https://id.example', sub: 'ann' } })).toBe(false);
  });

  test("an ALLOW's principals hold for a workload that sends a token, if the mesh has tokens", async () => {
    const tokens = authentication({ jwtRules: [{ issuer: 'https://id.example' }] });
    const { lets } = fromIstio([orders, tokens, policy({ rules: [from({ principals: [web] })] })]);
    const claims = { iss: 'https://id.example', sub: 'ann' };
    expect([await lets({ claims }), await lets({ claims, principal: spiffe('ops', 'web') })]).toEqual([true, false]);
  });

  test('a root policy with a selector lands in each namespace that has such a workload', () => {
    const workloads = [
      orders,
      deployment('orders', { namespace: 'eu', account: 'api' }),
      deployment('x', { namespace: 'ops' }),
    ];
    const { objects } = fromIstio([
      ...workloads,
      policy({ selector, action: 'DENY', rules: [{}] }, { namespace: 'istio-system' }),
    ]);
    expect(objects.filter(({ spec }: any) => spec.effect === 'deny')).toMatchObject([
      { namespace: 'shop', spec: { targets: { serviceAccounts: ['orders'] } } },
      { namespace: 'eu', spec: { targets: { serviceAccounts: ['api'] } } },
    ]);
  });

  test("Istio's root namespace can be another", () => {
    const { objects } = fromIstio([policy({ rules: [{}] }, { namespace: 'mesh' })], { istioRootNamespace: 'mesh' });
    expect(objects).toMatchObject([{ namespace: 'root' }]);
  });

  test.each([
    ['true', true],
    ['1', true],
    ['false', false],
    ['yes', false],
  ])('the dry-run annotation %j gives dryRun: %j', async (text, dryRun) => {
    const annotations = { 'istio.io/dry-run': text };
    const { specs, lets } = fromIstio([orders, policy({ rules: [to({ methods: ['PUT'] })] }, { annotations })]);
    expect([specs[0].dryRun, await lets()]).toEqual([dryRun, dryRun]);
  });

  test('a list that is too long for one when is split', async () => {
    const ipBlocks = Array.from({ length: 700 }, (_, n) => `10.${n >> 8}.${n & 255}.0/24`);
    const { specs, refusals, lets } = withRule('ALLOW', from({ ipBlocks }));
    expect([refusals, specs.length]).toEqual([[], 4]);
    expect([await lets({ address: '10.2.187.1' }), await lets({ address: '10.2.188.1' })]).toEqual([true, false]);
  });
});

describe('workloads', () => {
  test('one with no ALLOW policy gets an open policy and a warning', async () => {
    const { specs, warnings, lets } = fromIstio([orders]);
    expect(specs).toMatchObject([{ id: 'open/orders', public: true, targets: { serviceAccounts: ['orders'] } }]);
    expect(warnings).toEqual([expect.stringContaining('Deployment shop/orders has no ALLOW policy')]);
    expect([await lets({ principal: '' }), await lets({ to: 'shop/other' })]).toEqual([true, false]);
  });

  test('are read from controllers and pods, and what runs no pods is ignored', () => {
    const pod = (name: string, spec: object) => ({
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name, namespace: 'shop' },
      spec,
    });
    const { specs, refusals } = fromIstio([
      { ...deployment('a'), kind: 'StatefulSet' },
      { ...deployment('b'), kind: 'DaemonSet' },
      pod('c', { serviceAccount: 'c' }),
      pod('d', {}),
      { apiVersion: 'v1', kind: 'Service' },
      { apiVersion: 'policy.linkerd.io/v1alpha1', kind: 'AuthorizationPolicy' },
    ]);
    expect([refusals, specs.map(({ id }) => id)]).toEqual([[], ['open/a', 'open/b', 'open/c', 'open/default']]);
  });

  test('an allow covers those that are not in the input, unless a DENY could select them', async () => {
    const mesh = [orders, policy({ rules: [{}] })];
    const deny = policy({ action: 'DENY', selector: { matchLabels: { app: 'search' } }, rules: [{}] }, { name: 'q' });
    expect(await fromIstio(mesh).lets({ to: 'shop/search' })).toBe(true);
    const { lets, warnings } = fromIstio([...mesh, deny]);
    expect([await lets(), await lets({ to: 'shop/search' })]).toEqual([true, false]);
    expect(warnings).toEqual([expect.stringContaining('applies to no workload of the input')]);
  });
});

describe('what Istio and we could read differently counts against the caller', () => {
  const onHeader = (form: string) => ({ when: [{ key: 'request.headers[x-env]', [form]: ['test'] }] });
  test.each([
    ['DENY', onHeader('values'), { headers: { 'x-env': 'live,test' } }],
    ['ALLOW', onHeader('notValues'), { headers: { 'x-env': 'test,live' } }],
    ['ALLOW', onHeader('values'), { headers: { 'x-env': 'live,test' } }],
    ['ALLOW', to({ paths: ['/a/{*}'] }), { path: '/a/b[1]' }],
    ['DENY', to({ notPaths: ['/a/{**}'] }), { path: '/a/b[1]' }],
    ['DENY', to({ paths: ['/a/{*}'] }), { path: '/a/%5B1%5D' }],
    ['DENY', to({ paths: ['/admin'] }), { path: '/%61dmin' }],
    ['DENY', to({ paths: ['*admin'] }), { path: '/%c3%admin' }],
  ])('%s %j: %j', async (action, rule, request) => {
    expect(await withRule(action, rule).lets(request)).toBe(false);
  });
});

test.each([
  [{ action: 'AUDIT', rules: [{}] }, 'spec.action: AUDIT is ignored'],
  [{ action: 'DENY' }, 'denies nothing'],
  [{ rules: [from({ requestPrincipals: ['*'] })] }, 'needs a "jwt" source'],
  [{ rules: [from({ remoteIpBlocks: ['10.0.0.0/8'] })] }, 'x-forwarded-for'],
  [{ action: 'DENY', rules: [from({ principals: [web] })] }, 'pass --trust-domain'],
  [{ action: 'DENY', rules: [from({ principals: [`spiffe://${web}`] })] }, 'never matches'],
  [{ action: 'DENY', rules: [to({ paths: ['admin'] })] }, 'never matches'],
  [{ action: 'DENY', rules: [to({ methods: ['get'] })] }, 'never matches'],
  [{ action: 'DENY', rules: [to({ paths: ['/a/*/b'] })] }, '"*" that is plain text'],
])('%j converts with a warning', (spec, warning) => {
  const { refusals, warnings } = fromIstio([orders, policy(spec)]);
  expect([refusals, warnings.join('\n')]).toEqual([[], expect.stringContaining(warning)]);
});

describe('what cannot be expressed', () => {
  const onKey = (key: string) => ({ rules: [{ when: [{ key, values: ['a'] }] }] });
  const others = [
    orders,
    deployment('canary', { account: 'orders' }),
    authentication({ jwtRules: [{ issuer: 'https://id.example', spaceDelimitedClaims: ['roles'] }] }),
  ];
  const notIpBlocks = Array.from({ length: 400 }, (_, n) => `10.${n >> 8}.${n & 255}.0/24`);
  const table: [object, string][] = [
    [
      { selector, rules: [to({ methods: ['GET'] })] },
      'selects Deployment shop/orders but not Deployment shop/canary, which share the service account "orders"',
    ],
    [{ selector: { matchLabels: { 'service.istio.io/canonical-name': 'orders' } } }, 'a label that a pod gets'],
    [onKey('connection.sni'), 'ext_authz does not send "connection.sni"'],
    [onKey('experimental.envoy.filters.a[b]'), 'ext_authz does not send "experimental'],
    [onKey('request.auth.claims[roles]'), 'spaceDelimitedClaims'],
    [{ rules: [from({ notIpBlocks })] }, 'the limit is 4096'],
  ];

  test.each(table)('is refused by name, and only an allow may be left out: %#', async (spec, message) => {
    const mesh = (action: string) => [...others, policy({ action, rules: [{}], ...spec })];
    expect(fromIstio(mesh('ALLOW')).refusals).toEqual([expect.stringContaining(message)]);
    expect(fromIstio(mesh('DENY'), { skip: true }).refusals).toEqual([expect.stringContaining(message)]);
    const skipped = fromIstio(mesh('ALLOW'), { skip: true });
    expect([skipped.refusals, await skipped.lets()]).toEqual([[], false]);
  });

  test.each([{ targetRefs: [{ kind: 'Gateway', name: 'edge' }] }, { targetRef: { kind: 'Service', name: 'a' } }])(
    '%j is refused, and leaving it out opens no gateway',
    async (spec) => {
      const gateway = deployment('edge', { labels: { 'gateway.networking.k8s.io/gateway-name': 'edge' } });
      const mesh = [orders, gateway, policy({ ...spec, rules: [{}] })];
      expect(fromIstio(mesh).refusals).toEqual([expect.stringMatching(/spec\.targetRefs?: attaches to a gateway/)]);
      const { lets } = fromIstio(mesh, { skip: true });
      expect([await lets(), await lets({ to: 'shop/edge' })]).toEqual([true, false]);
    },
  );
});

test.each([
  [policy({ rules: [to({ path: ['/a'] })] }), 'did you mean "paths"?'],
  [policy({ rules: [from({ principals: [] })] }), 'source: is empty'],
  [policy({ rules: [{ when: [{ key: 'source.ip' }] }] }), 'needs values or notValues'],
  [policy({ rules: [{ when: [{ key: 'path', values: ['/a'] }] }] }), 'unknown attribute "path"'],
  [policy({ rules: [null] }), 'spec.rules[0]'],
  [policy({ action: 'deny' }), 'spec.action'],
  [policy({ rules: [to({ ports: ['http'] })] }), 'is not a port'],
  [policy({ rules: [to({ paths: ['/a/{id}'] })] }), 'no whole segment'],
  [policy({ rules: [to({ paths: ['/{**}/{*}'] })] }), 'an operator after'],
  [policy({ rules: [to({ paths: ['/{*}/*'] })] }), 'not a valid path template'],
  [policy({ rules: [from({ ipBlocks: ['10.0.0/8'] })] }), 'is not an address'],
  [policy({ rules: [from({ serviceAccounts: ['shop/*'] })] }), 'with no wildcard'],
  [policy({ rules: [from({ trustDomains: ['a*b'] })] }), 'is not a trust domain'],
  [policy({}, { namespace: undefined }), 'pass --namespace'],
  [{ ...policy({}), kind: 'AuthorisationPolicy' }, 'did you mean "AuthorizationPolicy"?'],
  [{ ...policy(undefined), rules: [{}] }, 'rules: unknown field'],
  [authentication({ jwtRules: [{ issuer: 'x', audience: ['a'] }] }), 'did you mean "audiences"?'],
  [authentication({ jwtRules: [{ issuer: 'x', presence: 'REQUIRED' }] }), 'presence: cannot be converted'],
  [authentication({ selectors: {} }), 'did you mean "selector"?'],
  [{ ...authentication({}), kind: 'RequestAuthentification' }, 'RequestAuthentication'],
  ['text', 'expected a Kubernetes object'],
])('bad input is refused even with --skip-unsupported: %j', (object, message) => {
  expect(fromIstio([orders, object], { skip: true }).refusals.join('\n')).toContain(message);
});
