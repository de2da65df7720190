import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scaled } from '../../support/depth.ts';
import { authentication, deployment, fromIstio, policy } from './mesh.ts';
import * as random from './random-meshes.ts';
import { istioAllows, podOf } from './reference.ts';

const unlisted = deployment('search');

async function expectAgreement(objects: any[], workloads: any[], requests: any[], trustDomains: string[]) {
  const listed = workloads.filter((one) => one !== unlisted);
  const { refusals, findings, lets } = fromIstio([...listed, ...objects], { trustDomains });
  // Some random rules can never match in Istio either.
  expect([...refusals, ...findings().filter((one: any) => !one.neverMatches)]).toEqual([]);
  const authentications = objects.filter(({ kind }) => kind === 'RequestAuthentication');
  for (const workload of workloads) {
    const to = `${workload.metadata.namespace}/${workload.metadata.name}`;
    const ignoresTokens = istioAllows(authentications, workload, { ...requests[0], claims: { iss: 'nobody' } });
    for (const request of requests) {
      const [ours, theirs] = [await lets({ ...request, to }), istioAllows(objects, workload, request, trustDomains)];
      // The input did not tell of that workload, or of its tokens. Then less may be allowed, but never more.
      const mayDeny = workload === unlisted || (request.claims && ignoresTokens);
      if (ours !== theirs && (ours || !mayDeny)) {
        expect.fail(`Istio says ${theirs} to ${JSON.stringify({ to, request, objects, trustDomains })}`);
      }
    }
  }
}

test.each(['ALLOW', 'DENY'])(
  'each value of each attribute decides as in Istio, in %s',
  async (action) => {
    const requests = fc.sample(random.request, { numRuns: scaled(70), seed: 1 });
    const tokens = authentication({ jwtRules: [{ issuer: 'https://id.example' }] });
    for (const rule of random.singleRules) {
      const isOnToken = /request\.auth|equestPrincipals/.test(JSON.stringify(rule));
      const objects = [policy({ action, rules: [rule] }), ...(isOnToken ? [tokens] : [])];
      await expectAgreement(objects, [deployment('orders')], requests, ['new.example', 'old.example']);
    }
  },
  60_000,
);

test('random meshes decide as in Istio, and never allow more', async () => {
  const requests = fc.array(random.request, { minLength: 10, maxLength: 10 });
  await fc.assert(
    fc.asyncProperty(
      random.policies,
      random.authentications,
      requests,
      random.trustDomains,
      (policies, tokens, some, domains) =>
        expectAgreement([...policies, ...tokens], [...random.workloads, unlisted], some, domains),
    ),
    { numRuns: scaled(60) },
  );
}, 60_000);

test('whatever the kinds, shared accounts, providers and gateways, nothing that Istio denies is allowed', async () => {
  const seen = { refused: 0, allowed: 0, denied: 0 };
  const property = fc.asyncProperty(random.tangledMesh, fc.boolean(), async (mesh, skip) => {
    const objects = Object.values(mesh).flat();
    const { refusals, findings, lets } = fromIstio(objects, { skip });
    if (refusals.length > 0) return void seen.refused++;
    expect(findings()).toEqual([]);
    const proxies = [
      ...[...mesh.workloads, unlisted].map((one) => [one, `shop/${podOf(one).account}`]),
      ...mesh.gateways.map((one) => [one, 'shop']),
    ];
    for (const [workload, to] of proxies) {
      for (const request of random.plainRequests) {
        const ours = await lets({ ...request, to });
        seen[ours ? 'allowed' : 'denied']++;
        if (ours && !istioAllows(objects, workload, request)) expect.fail(JSON.stringify({ workload, request }));
      }
    }
  });
  await fc.assert(property, { numRuns: scaled(300), seed: 1 });
  expect(Math.min(seen.refused * 50, seen.allowed, seen.denied)).toBeGreaterThan(scaled(500));
}, 60_000);
