import fc from 'fast-check';
import { authentication, deployment, ingress, kinds, policy, selecting, spiffe } from './mesh.ts';

const words = (text: string) => text.trim().split(/\s+/);
const oneOf = (text: string) => fc.constantFrom(...words(text));

const ranges = '10.0.0.0/8 10.0.0.1 10.9.0.7/24 192.168.0.0/16 0.0.0.0/0 ::/0 fd00::1';
const sourceValues = {
  principals: `* cluster.local/ns/shop/sa/web cluster.local/ns/shop/* */sa/web *web* old.example/ns/shop/sa/web
    */ns/ops/sa/probe *.example/ns/shop/sa/web cluster*/ns/shop/sa/web cluster.local/ns/*/sa/web other.org/ns/shop/sa/w*`,
  namespaces: '* shop ops shop* *shop s*p *a sa',
  serviceAccounts: 'web shop/web ops/probe shop/we',
  trustDomains: '* cluster.local old.example *.example cluster* other.org',
  requestPrincipals:
    '* https://id.example/ann https://id.example/* */ann *nn https:* https://id* *.example/bob */* ann',
  ipBlocks: ranges,
  remoteIpBlocks: ranges,
};
const operationValues = {
  hosts: '* orders Orders:8080 orders* *.example *:8080',
  ports: '8080 9090 0 08080',
  methods: '* GET POST P* *T get',
  paths: `* / /a /a/ /a* /a/* /a/b */b *b */ *.png /a/*/c *a* /a:b /a%20b /a%3Ab /a:* a /a?x=1
    /{*} /a/{*} /a/{*}/ /a/{**} /{**} /{*}/b/{**} /{**}/c /a:b/{*}`,
};
const claimValues = '* read write re* *ite shop 1 true';
const conditionValues: Record<string, string> = {
  'source.principal': sourceValues.principals,
  'source.namespace': sourceValues.namespaces,
  'source.serviceAccount': sourceValues.serviceAccounts,
  'source.trustDomain': sourceValues.trustDomains,
  'source.ip': ranges,
  'remote.ip': ranges,
  'destination.ip': ranges,
  'destination.port': operationValues.ports,
  'request.headers[X-Env]': '* live li* *ve "q\\ é',
  'request.headers[host]': operationValues.hosts,
  'request.auth.principal': sourceValues.requestPrincipals,
  'request.auth.audiences': claimValues,
  'request.auth.presenter': claimValues,
  'request.auth.claims[scope]': claimValues,
  'request.auth.claims[a.b]': claimValues,
  'request.auth.claims[a][b]': claimValues,
};

const list = (values: string) => fc.uniqueArray(oneOf(values), { minLength: 1, maxLength: 2 });
const few = <Item>(item: fc.Arbitrary<Item>) =>
  fc.oneof(fc.constant([]), fc.array(item, { minLength: 1, maxLength: 2 }));

function fields(values: Record<string, string>) {
  const entries = Object.entries(values).flatMap(([name, text]) =>
    [name, `not${name[0]!.toUpperCase()}${name.slice(1)}`].map((field) => fc.tuple(fc.constant(field), list(text))),
  );
  return fc.array(fc.oneof(...entries), { minLength: 1, maxLength: 2 }).map(Object.fromEntries);
}

const condition = fc
  .constantFrom(...Object.entries(conditionValues))
  .chain(([key, text]) => fc.tuple(oneOf('values notValues'), list(text)).map(([form, one]) => ({ key, [form]: one })));

const rule = fc.record({
  from: few(fc.record({ source: fields(sourceValues) })),
  to: few(fc.record({ operation: fields(operationValues) })),
  when: few(condition),
});

export const workloads = [
  deployment('orders'),
  deployment('billing'),
  deployment('orders', { namespace: 'ops' }),
  deployment('billing', { namespace: 'ops' }),
  deployment('orders', { namespace: 'root' }),
  deployment('billing', { namespace: 'root' }),
];

const anyPolicy = fc.record({
  namespace: oneOf('shop shop istio-system ops root'),
  dryRun: oneOf('false false false false true'),
  spec: fc.record({
    action: oneOf('ALLOW ALLOW ALLOW DENY DENY DENY AUDIT'),
    selector: fc.option(
      oneOf('orders billing').map((app) => ({ matchLabels: { app } })),
      { freq: 2 },
    ),
    rules: fc.array(rule, { maxLength: 2 }),
  }),
});

export const policies = fc
  .array(anyPolicy, { maxLength: 4 })
  .map((all) =>
    all.map(({ spec, namespace, dryRun }, n) =>
      policy(spec, { name: `p${n}`, namespace, annotations: { 'istio.io/dry-run': dryRun } }),
    ),
  );

const issuers = oneOf('https://id.example https://id.example https://other.example');
const jwtRules = fc.array(
  fc.record({ issuer: issuers, audiences: fc.constantFrom([], [], ['read'], ['shop', 'write']) }),
  { maxLength: 2 },
);

function authenticationsOf(attachment: fc.Arbitrary<object>) {
  const one = fc.tuple(oneOf('shop shop istio-system ops'), attachment, jwtRules);
  return fc
    .array(one, { maxLength: 3 })
    .map((all) =>
      all.map(([namespace, at, jwtRules], n) => authentication({ ...at, jwtRules }, { name: `a${n}`, namespace })),
    );
}

export const authentications = authenticationsOf(fc.constantFrom({}, selecting('orders'), selecting('billing')));

/** Every value of every field and condition, alone in a rule. */
export const singleRules: object[] = [
  ...Object.entries(sourceValues).flatMap(([name, text]) =>
    bothForms(name, text).map((source) => ({ from: [{ source }] })),
  ),
  ...Object.entries(operationValues).flatMap(([name, text]) =>
    bothForms(name, text).map((operation) => ({ to: [{ operation }] })),
  ),
  ...Object.entries(conditionValues).flatMap(([key, text]) =>
    bothForms('values', text).map((form) => ({ when: [{ key, ...form }] })),
  ),
];

function bothForms(name: string, text: string): object[] {
  const names = [name, `not${name[0]!.toUpperCase()}${name.slice(1)}`];
  return names.flatMap((field) => words(text).map((value) => ({ [field]: [value] })));
}

export const trustDomains = fc.constantFrom(
  ['cluster.local'],
  ['new.example', 'old.example'],
  ['cluster.local', 'old.example'],
);

const anyClaim = fc.constantFrom<unknown>(
  'read',
  'read write',
  '',
  ['write', 1],
  [],
  [['read']],
  1,
  true,
  null,
  { b: 'shop' },
  { b: ['read'] },
);
export const claims = fc.record(
  {
    iss: issuers,
    sub: oneOf('ann bob x/ann'),
    aud: anyClaim,
    azp: anyClaim,
    scope: anyClaim,
    a: anyClaim,
    'a.b': anyClaim,
  },
  { requiredKeys: ['iss', 'sub'] },
);

export const request = fc.record({
  principal: fc.constantFrom(
    '',
    ...['cluster.local', 'old.example', 'new.example', 'other.org'].map((domain) => spiffe('shop', 'web', domain)),
    spiffe('shop', 'web2'),
    spiffe('myshop', 'web'),
    spiffe('ops', 'probe'),
    spiffe('istio-system', 'web'),
  ),
  address: oneOf('10.0.0.1 10.9.0.200 192.168.1.1 172.16.0.1'),
  port: fc.constantFrom(8080, 9090),
  method: oneOf('GET POST PUT HEAD'),
  host: oneOf('orders ORDERS orders:8080 www.example www.example:8080'),
  path: oneOf(`/ /a /a/ /ab /a/b /a/b/ /a/b/c /a/*/c /a/%2A/c /b /a.png /a.png/ /a?x=1 /a/?x=/ /a?x=/ /a:b /a%3Ab /a%3ab
    /a:b/c /a%20b /a/%C3%A9 /a/x=1 /x/a* /A`),
  headers: fc.constantFrom<Record<string, string>>(
    {},
    ...['', 'live', 'Live', 'lively', '"q\\', 'é'].map((one) => ({ 'x-env': one })),
  ),
  claims: fc.option(claims, { nil: undefined, freq: 2 }),
});

// Meshes with few rules, in which it matters what those are attached to.

const gatewayOfApi = deployment('api', { labels: { 'gateway.networking.k8s.io/gateway-name': 'api' } });
const anyAttachment = fc.constantFrom<object>(
  ...[{}, {}, {}, ...['a', 'a', 'b', 'b', 'c', 'search'].map(selecting)],
  ...[{ tier: 'web' }, { istio: 'ingressgateway' }, { 'serving.knative.dev/service': 'a' }].map((matchLabels) => ({
    selector: { matchLabels },
  })),
  { targetRefs: [{ kind: 'Gateway', name: 'api' }] },
);
const ruleWithoutTokens = fc.constantFrom<object>({}, { to: [{ operation: { methods: ['GET'] } }] });
const plainRule = fc.oneof(
  ruleWithoutTokens,
  oneOf('requestPrincipals notRequestPrincipals principals').map((field) => ({
    from: [{ source: { [field]: ['*'] } }],
  })),
);
const attachedPolicy = fc.tuple(
  oneOf('shop shop shop istio-system'),
  anyAttachment,
  fc.oneof(
    {
      weight: 5,
      arbitrary: fc.record({ action: oneOf('ALLOW ALLOW DENY'), rules: fc.array(plainRule, { maxLength: 2 }) }),
    },
    ruleWithoutTokens.map((one) => ({ action: 'CUSTOM', provider: { name: 'login' }, rules: [one] })),
  ),
);

const anyWorkload = (name: string) =>
  fc
    .tuple(fc.constantFrom(...Object.values(kinds)), oneOf(`${name} ${name} shared`), oneOf('web data'))
    .map(([write, account, tier]) =>
      write(deployment(name, { account, labels: { tier }, ports: [{ containerPort: 8080 }] })),
    );

export const tangledMesh = fc.record({
  workloads: fc.tuple(anyWorkload('a'), anyWorkload('b'), anyWorkload('c')),
  gateways: fc.subarray([ingress, gatewayOfApi]),
  authentications: authenticationsOf(anyAttachment),
  policies: fc
    .array(attachedPolicy, { maxLength: 4 })
    .map((all) => all.map(([namespace, at, spec], n) => policy({ ...at, ...spec }, { name: `p${n}`, namespace }))),
});

const common = { address: '10.0.0.1', port: 8080, host: 'shop', path: '/', headers: {} };
const token = (iss: string, aud: string) => ({ iss, sub: 'ann', aud });

/** One for each case that the rules of a tangled mesh tell apart. */
export const plainRequests = ['GET', 'PUT'].flatMap((method) =>
  ['', spiffe('shop', 'web')].flatMap((principal) =>
    [
      undefined,
      token('https://id.example', 'read'),
      token('https://id.example', 'shop'),
      token('https://other.example', 'read'),
    ].map((claims) => ({ ...common, method, principal, claims })),
  ),
);
