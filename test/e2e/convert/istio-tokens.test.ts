import { afterAll, beforeAll, expect, test } from 'vitest';
import { authentication, deployment, fromIstio, policy, selecting, spiffe } from '../../convert/istio/mesh.ts';
import { istioAllows } from '../../convert/istio/reference.ts';
import { keySetOf, signingKey, startIssuer } from '../../support/issuer.ts';
import { Parts } from '../envoy/serving.ts';
import type { Envoy } from '../parts/envoy.ts';

// Signed tokens go to two Envoys. One has the JWT filter that Istio would configure, and the other asks ketogate.

const issuers = ['https://one.example', 'https://two.example', 'https://three.example'];
const jwtRules = [{ issuer: issuers[0], audiences: ['orders'] }, { issuer: issuers[1] }];
const orders = deployment('orders');
const mesh = [
  orders,
  deployment('billing'),
  authentication({ ...selecting('orders'), jwtRules }),
  authentication({ ...selecting('billing'), jwtRules: [{ issuer: issuers[2] }] }, { name: 'billing' }),
  policy({ rules: [{}] }),
];
const key = await signingKey('one');

/** Any one provider, or else no token for any of them. */
function jwtFilter() {
  const local_jwks = { inline_string: JSON.stringify(keySetOf(key)) };
  const providers = Object.fromEntries(jwtRules.map((rule, at) => [`p${at}`, { ...rule, local_jwks }]));
  const each = Object.keys(providers).map((provider_name) => ({ provider_name }));
  const any = (...requirements: object[]) => ({ requires_any: { requirements } });
  const requires = any(...each, { requires_all: { requirements: each.map((one) => any(one, { allow_missing: {} })) } });
  const type = 'type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication';
  return { name: 'jwt', typed_config: { '@type': type, providers, rules: [{ match: { prefix: '/' }, requires }] } };
}

const parts = new Parts();
let envoys: Envoy[];
beforeAll(async () => {
  const { source } = parts.keep(await startIssuer(key));
  const sources = issuers.map((issuer) => ({ jwt: { ...source, issuer, audiences: ['orders', 'billing'] } }));
  const { grpc } = await parts.server(fromIstio(mesh).objects, { mapping: { identity: [...sources, 'principal'] } });
  const options = { grpc, destination: spiffe('shop', 'orders') };
  const edit = ({ static_resources }: any) => {
    for (const { filter_chains } of static_resources.listeners) {
      filter_chains[0].filters[0].typed_config.http_filters[0] = jwtFilter();
    }
  };
  envoys = await Promise.all([parts.envoy({ ...options, edit }), parts.envoy(options)]);
});
afterAll(() => parts.stop());

test.each([
  [undefined, true],
  [{ iss: issuers[0], aud: 'orders' }, true],
  [{ iss: issuers[0], aud: ['billing', 'orders'] }, true],
  [{ iss: issuers[0], aud: 'billing' }, false],
  [{ iss: issuers[1], aud: 'billing' }, true],
  [{ iss: issuers[2], aud: 'orders' }, false],
])("the token %j passes: %j, by Envoy's filter, the output and the reference", async (claims, passes) => {
  const headers = claims && { authorization: `Bearer ${await key.sign(claims)}` };
  const principal = spiffe('shop', 'web');
  const replies = await Promise.all(envoys.map((envoy) => envoy.request('/', { as: principal, headers })));
  expect(replies.map(({ backend }) => backend !== undefined)).toEqual([passes, passes]);
  const request = { principal, address: '127.0.0.1', port: 80, method: 'GET', path: '/', host: 'orders', headers: {} };
  expect(istioAllows(mesh, orders, { ...request, claims })).toBe(passes);
});
