import { describe, expect, test } from 'vitest';
import { reasonsUnder } from '../../request/decided.ts';
import { authentication, deployment, fromIstio, ingress, kinds, policy, selecting, service } from './mesh.ts';

const orders = deployment('orders');
const sibling = deployment('sibling', { account: 'orders' });
const methods = (...values: string[]) => ({ to: [{ operation: { methods: values } }] });
const on = (app: string, action: string, ...rules: object[]) =>
  policy({ ...selecting(app), action, rules }, { name: `${action}-${app}` });
const separation = [expect.stringContaining('share the service account "orders"')];

describe.each(Object.entries(kinds))('a DENY that selects a %s', (_, write) => {
  test('holds', async () => {
    const { refusals, lets } = fromIstio([orders, write(deployment('sibling')), on('sibling', 'DENY', methods('PUT'))]);
    const put = (to: string) => lets({ to, method: 'PUT' });
    expect([refusals, await put('shop/sibling'), await put('shop/orders')]).toEqual([[], false, true]);
    expect(await lets({ to: 'shop/sibling' })).toBe(true);
  });

  test('is refused if that shares its account with an open Deployment', () => {
    expect(fromIstio([orders, write(sibling), on('sibling', 'DENY', {})], { skip: true }).refusals).toEqual(separation);
  });
});

describe('a label that a controller adds', () => {
  const knative = kinds['Knative Service']!(sibling);
  const rollout = kinds.Rollout!(sibling);
  const canary = {
    ...rollout,
    spec: { ...rollout.spec, strategy: { canary: { canaryMetadata: { labels: { role: 'new' } } } } },
  };

  test.each([
    [knative, { 'serving.knative.dev/service': 'sibling' }, 'share the service account'],
    [knative, { 'serving.knative.dev/revision': 'sibling-00002' }, 'a label that a pod gets'],
    [canary, { role: 'new' }, 'share the service account'],
    [kinds.Job!(sibling), { 'job-name': 'sibling' }, 'a label that a pod gets'],
  ])('does not hide a workload from a DENY: %#', (workload, matchLabels, message) => {
    const deny = policy({ action: 'DENY', selector: { matchLabels }, rules: [{}] });
    expect(fromIstio([orders, workload, deny]).refusals).toEqual([expect.stringContaining(message)]);
  });
});

describe.each(['DENY', 'ALLOW', 'CUSTOM'])('%s with a selector that matches nothing', (action) => {
  const stray = on('search', action, methods('PUT'));

  test('is refused beside an open policy, which only may be left out', async () => {
    expect(fromIstio([orders, stray]).refusals).toEqual([
      expect.stringMatching(/selects no workload of the input.*Deployment shop\/orders/),
    ]);
    const { refusals, lets } = fromIstio([orders, stray], { skip: true });
    expect([refusals, await lets()]).toEqual([[], false]);
  });

  test('does not matter to an open workload in another namespace', async () => {
    const { refusals, lets } = fromIstio([deployment('orders', { namespace: 'ops' }), stray]);
    expect([refusals, await lets({ to: 'ops/orders' })]).toEqual([[], true]);
  });
});

describe('workloads of one account', () => {
  const get = methods('GET', 'HEAD');

  test.each([
    ['equal rules', [on('orders', 'ALLOW', get), on('sibling', 'ALLOW', methods('HEAD', 'GET'))]],
    ['equal denies', [on('orders', 'DENY', methods('PUT')), on('sibling', 'DENY', methods('PUT'))]],
    ['a rule that the namespace has too', [on('orders', 'ALLOW', get), policy({ rules: [get] })]],
    [
      'one that allows all beside an open one',
      [on('orders', 'ALLOW', {}), policy({ action: 'DENY', rules: [methods('PUT')] })],
    ],
  ])('convert with %s', async (_, policies) => {
    const { refusals, lets } = fromIstio([orders, sibling, ...policies]);
    expect([refusals, await lets(), await lets({ method: 'PUT' })]).toEqual([[], true, false]);
  });

  test.each([
    ['one more rule', [on('orders', 'ALLOW', get, methods('PUT')), on('sibling', 'ALLOW', get)]],
    ['one that allows nothing beside an open one', [on('orders', 'ALLOW')]],
    ['one that allows all beside a closed one', [on('orders', 'ALLOW', {}), policy({})]],
    [
      'an equal deny in a dry run',
      [
        on('orders', 'DENY', get),
        policy(
          { ...selecting('sibling'), action: 'DENY', rules: [get] },
          { annotations: { 'istio.io/dry-run': 'true' } },
        ),
      ],
    ],
  ])('are refused with %s', (_, policies) => {
    expect(fromIstio([orders, sibling, ...policies]).refusals).toEqual(separation);
  });

  test('stay closed, with a warning, if Istio closes one that has no Service', async () => {
    const mesh = [
      orders,
      sibling,
      policy({}),
      on('orders', 'ALLOW', {}),
      service('orders', { name: 'http', port: 80 }),
    ];
    const { refusals, warnings, lets } = fromIstio(mesh);
    expect([refusals, await lets()]).toEqual([[], false]);
    expect(warnings).toEqual([
      expect.stringMatching(/no policy for Deployment shop\/orders.*Deployment shop\/sibling/),
    ]);
    expect(fromIstio([...mesh, service('sibling', { port: 80 })]).refusals).toEqual(separation);
  });

  const listening = deployment('sibling', { account: 'orders', ports: [{ containerPort: 80 }] });
  const replicaSet = kinds.ReplicaSet!(listening);
  test.each([
    ['a pod that has succeeded', { ...kinds.Pod!(listening), status: { phase: 'Succeeded' } }],
    ['a pod that has failed', { ...kinds.Pod!(listening), status: { phase: 'Failed' } }],
    ['a complete Job', { ...kinds.Job!(listening), status: { conditions: [{ type: 'Complete', status: 'True' }] } }],
    ['a Job without ports', { ...kinds.Job!(sibling), metadata: { generateName: 'migrate-', namespace: 'shop' } }],
    [
      "a Deployment's earlier ReplicaSet",
      {
        ...replicaSet,
        metadata: { ...replicaSet.metadata, ownerReferences: [{}] },
        spec: { ...replicaSet.spec, replicas: 0 },
      },
    ],
  ])('do not include %s', async (_, other) => {
    const { refusals, warnings, lets } = fromIstio([orders, other, on('orders', 'ALLOW', get)]);
    expect([refusals, warnings, await lets()]).toEqual([[], [], true]);
  });

  test('include a running pod, and a Job with a port', () => {
    for (const other of [{ ...kinds.Pod!(sibling), status: { phase: 'Running' } }, kinds.Job!(listening)]) {
      expect(fromIstio([orders, other, on('orders', 'ALLOW', get)]).refusals).toEqual(separation);
    }
  });
});

describe('CUSTOM', () => {
  const custom = (name: string, spec = {}, metadata = {}) =>
    policy({ action: 'CUSTOM', provider: { name }, rules: [methods('PUT')], ...spec }, metadata);

  test.each([
    [custom('login', selecting('orders')), '"login", whose rules are lost'],
    [custom('login'), '"login", whose rules are lost'],
    [custom('login', {}, { namespace: 'istio-system' }), '"login", whose rules are lost'],
    [custom('ketogate'), '"ketogate", whose rules are not in the input'],
  ])('alone gives no open policy, and a warning: %#', (guard, message) => {
    expect(fromIstio([orders, guard])).toMatchObject({
      specs: [],
      refusals: [],
      warnings: [expect.stringContaining(message)],
    });
  });

  test('beside an ALLOW denies what its provider would be asked, unless that is ketogate', async () => {
    const { warnings, lets } = fromIstio([orders, custom('login'), on('orders', 'ALLOW', {})]);
    expect([await lets(), await lets({ method: 'PUT' })]).toEqual([true, false]);
    expect(warnings).toEqual([expect.stringContaining('the requests that it is asked about are denied')]);
    expect(await fromIstio([orders, custom('ketogate'), on('orders', 'ALLOW', {})]).lets({ method: 'PUT' })).toBe(true);
  });

  test('in a dry run is ignored', async () => {
    const { warnings, lets } = fromIstio([
      orders,
      custom('login', {}, { annotations: { 'istio.io/dry-run': 'true' } }),
    ]);
    expect([warnings[0], await lets({ method: 'PUT' })]).toEqual([expect.stringContaining('CUSTOM is ignored'), true]);
  });
});

describe('a gateway', () => {
  const edge = deployment('edge');
  const { template } = edge.spec;
  const withTemplate = (fields: object) => ({ ...edge, spec: { template: { ...template, ...fields } } });
  const istioGateway = {
    apiVersion: 'networking.istio.io/v1',
    kind: 'Gateway',
    metadata: {},
    spec: { selector: { app: 'edge' } },
  };

  test.each([
    ["its chart's label", [deployment('edge', { labels: { istio: 'ingress' } })]],
    ["the Gateway API's label", [deployment('edge', { labels: { 'gateway.networking.k8s.io/gateway-name': 'x' } })]],
    [
      'its injection',
      [withTemplate({ metadata: { ...template.metadata, annotations: { 'inject.istio.io/templates': 'gateway' } } })],
    ],
    ['its command', [withTemplate({ spec: { containers: [{ args: ['proxy', 'router'] }] } })]],
    ['the Gateway that selects it', [edge, istioGateway]],
  ])('is known by %s, and its ALLOW gives a warning in place of a policy', (_, objects) => {
    const { specs, refusals, warnings } = fromIstio([...objects, on('edge', 'ALLOW', {})]);
    expect([specs, refusals, warnings[0]]).toEqual([
      [],
      [],
      expect.stringContaining('the gateway Deployment shop/edge'),
    ]);
  });

  test.each([[[ingress]], [[]]])('does not get the allows of the namespaces behind it: %#', async (gateways) => {
    const selector = { matchLabels: { istio: 'ingressgateway' } };
    const atGateway = policy({ selector, rules: [methods('GET')] }, { namespace: 'istio-system' });
    const open = deployment('probe', { namespace: 'ops' });
    const { refusals, warnings, lets } = fromIstio([...gateways, orders, open, atGateway, policy({ rules: [{}] })]);
    expect([refusals, warnings[0]]).toEqual([[], expect.stringContaining('selects the gateway')]);
    expect([await lets({ method: 'PUT' }), await lets({ method: 'PUT', to: 'shop' })]).toEqual([true, false]);
  });

  test('keeps its DENY, with the issuers that it trusts', async () => {
    const rules = [{ from: [{ source: { notRequestPrincipals: ['*'] } }] }];
    const root = { namespace: 'istio-system' };
    const { objects } = fromIstio([
      ingress,
      policy({ ...selecting('edge'), action: 'DENY', rules }, root),
      authentication({ ...selecting('edge'), jwtRules: [{ issuer: 'https://id.example' }] }, root),
    ]);
    const reasonFor = reasonsUnder(objects);
    const sent = { extensions: root };
    const withToken = (iss: string) => reasonFor(sent, { claims: { iss, sub: 'ann' } });
    expect([await reasonFor(sent), await withToken('x'), await withToken('https://id.example')]).toEqual([
      'explicit_deny',
      'explicit_deny',
      'no_match',
    ]);
  });
});
