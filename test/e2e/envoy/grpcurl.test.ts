import { afterAll, beforeAll, expect, it } from 'vitest';
import type { Server } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { mustRun } from '../../support/process.ts';
import { binary } from '../parts/binaries.ts';
import { spiffe } from '../parts/envoy.ts';
import { Parts } from './serving.ts';

const parts = new Parts();
let server: Server;

beforeAll(async () => {
  const mapping = { namespaces: ['routeMetadata'] };
  server = await parts.server([policy({ id: 'reads', resources: ['/orders'] })], { mapping });
});
afterAll(() => parts.stop());

const socket_address = {
  protocol: 'TCP',
  address: '10.0.0.1',
  port_value: 4711,
  resolver_name: '',
  ipv4_compat: false,
  network_namespace_filepath: '',
};

/** With the fields that Envoy 1.40 defines. */
const request = {
  attributes: {
    source: {
      address: { socket_address },
      service: 'web',
      labels: { app: 'web' },
      principal: spiffe('default', 'web'),
      certificate: 'PEM',
    },
    destination: { address: { envoy_internal_address: { server_listener_name: 'main', endpoint_id: 'a' } } },
    request: {
      time: '2026-01-02T03:04:05.678901Z',
      http: {
        id: '1',
        method: 'GET',
        headers: { ':path': '/orders' },
        header_map: { headers: [{ key: 'accept', raw_value: btoa('*/*') }] },
        path: '/orders',
        host: 'shop.example',
        scheme: 'https',
        query: '',
        fragment: '',
        size: '-1',
        protocol: 'HTTP/2',
        body: '',
        raw_body: '',
      },
    },
    context_extensions: { tier: 'gold' },
    metadata_context: {
      filter_metadata: { other: { count: 1, on: true, none: null } },
      typed_filter_metadata: { other: { '@type': 'type.googleapis.com/google.protobuf.Struct', value: { a: 'b' } } },
    },
    route_metadata_context: { filter_metadata: { 'envoy-gateway': { resources: [{ namespace: 'default' }] } } },
    tls_session: { sni: 'shop.example' },
  },
};

const written = JSON.stringify(request);

it.each([
  ['as in the protos', written],
  ['in camel case', written.replace(/_([a-z])/g, (_, letter) => letter.toUpperCase())],
])('takes a whole CheckRequest from grpcurl, with names %s', async (_, json) => {
  const method = 'envoy.service.auth.v3.Authorization/Check';
  const answer = JSON.parse(await mustRun(await binary('grpcurl'), ['-plaintext', '-d', json, server.grpc, method]));
  expect(answer.dynamic_metadata ?? answer.dynamicMetadata).toMatchObject({
    reason: 'allowed',
    policy: 'default/reads',
  });
});
