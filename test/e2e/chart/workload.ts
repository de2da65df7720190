import { expect } from 'vitest';
import { manifestOf, policy } from '../../support/objects.ts';
import { eventually } from '../../support/wait.ts';
import type { Cluster } from '../parts/cluster.ts';
import { spiffe, startEnvoy } from '../parts/envoy.ts';
import { podOf } from './helm.ts';

export const appContainer = {
  name: 'orders',
  image: 'orders',
  securityContext: {
    runAsNonRoot: true,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ['ALL'] },
    seccompProfile: { type: 'RuntimeDefault' },
  },
};

interface Options {
  namespace?: string;
  labels?: object;
  spec?: object;
}

/** As much of a team's Deployment as `podOf` reads. It asks for a sidecar unless `labels` says otherwise. */
export function workload({ namespace = 'shop', labels = { 'ketogate.dev/inject': 'true' }, spec }: Options = {}) {
  const template = {
    metadata: { labels },
    spec: { serviceAccountName: 'orders', containers: [appContainer], ...spec },
  };
  return { metadata: { namespace }, spec: { template } };
}

/** Waits, since the API server takes a moment to load a new admission policy. */
export function injectedPod(cluster: Cluster, options?: Options) {
  return eventually(async () => {
    const pod = await podOf(cluster, workload(options));
    expect(pod.spec.initContainers?.at(-1).name).toBe('ketogate');
    return pod;
  });
}

/** The example's policies, under which `web` reads orders, and a deny of the root's that carves one order out. */
export async function applyPolicies(cluster: Cluster) {
  await cluster.crdsServed();
  await cluster.kubectl(['apply', '-f', 'examples/istio/policies.yaml']);
  await cluster.create(
    manifestOf(
      policy({ id: 'sealed', namespace: 'ketogate', flavor: 'path', effect: 'deny', resources: ['/orders/sealed'] }),
    ),
  );
}

export const webReads = (resource: string) => ({
  subject: spiffe('shop', 'web'),
  resource,
  action: 'GET',
});

export type Proxy = Awaited<ReturnType<typeof startProxy>>;

/** The Envoy of `orders`. Like Istio's, it sends no context extensions: only its SPIFFE id tells the namespace. */
export async function startProxy(grpcPort: number) {
  const envoy = await startEnvoy({ grpc: `127.0.0.1:${grpcPort}`, destination: spiffe('shop', 'orders') });
  return {
    stop: envoy.stop,
    /** Waits until a request such as `GET /orders/1` gets this status. */
    answers(line: string, status: number, account = 'web') {
      const [method, path] = line.split(' ');
      const request = () => envoy.request(path!, { method, as: spiffe('shop', account) });
      return eventually(async () => expect((await request()).status, line).toBe(status));
    },
  };
}
