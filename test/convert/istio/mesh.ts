import { convertIstio, type IstioOptions } from '../../../src/convert/istio/convert.ts';
import { reasonsUnder } from '../../request/decided.ts';
import { converted, documentsOf } from '../converted.ts';

export const spiffe = (namespace: string, account: string, domain = 'cluster.local') =>
  `spiffe://${domain}/ns/${namespace}/sa/${account}`;

export const policy = (spec: unknown, metadata: object = {}) => ({
  apiVersion: 'security.istio.io/v1',
  kind: 'AuthorizationPolicy',
  metadata: { name: 'p', namespace: 'shop', ...metadata },
  spec,
});

export const authentication = (spec: unknown, metadata: object = {}) => ({
  ...policy(spec, metadata),
  kind: 'RequestAuthentication',
});

export const selecting = (app: string) => ({ selector: { matchLabels: { app } } });

export const deployment = (
  name: string,
  { namespace = 'shop', account = name, labels = {}, ports = [] as object[] } = {},
) => ({
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  metadata: { name, namespace },
  spec: {
    template: {
      metadata: { labels: { app: name, ...labels } },
      spec: { serviceAccountName: account, containers: [{ name, ports }] },
    },
  },
});

type Deployment = ReturnType<typeof deployment>;
const ofKind = (apiVersion: string, kind: string) => (one: Deployment) => ({ ...one, apiVersion, kind });

/** Each writes a Deployment's pods as another kind does. */
export const kinds: Record<string, (one: Deployment) => any> = {
  Deployment: (one) => one,
  StatefulSet: ofKind('apps/v1', 'StatefulSet'),
  DaemonSet: ofKind('apps/v1', 'DaemonSet'),
  ReplicaSet: ofKind('apps/v1', 'ReplicaSet'),
  ReplicationController: ofKind('v1', 'ReplicationController'),
  Job: ofKind('batch/v1', 'Job'),
  Rollout: ofKind('argoproj.io/v1alpha1', 'Rollout'),
  'Knative Service': ofKind('serving.knative.dev/v1', 'Service'),
  CloneSet: ofKind('apps.kruise.io/v1alpha1', 'CloneSet'),
  CronJob: (one) => ({ ...ofKind('batch/v1', 'CronJob')(one), spec: { jobTemplate: { spec: one.spec } } }),
  Pod: ({ metadata, spec: { template } }) => ({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { ...metadata, ...template.metadata },
    spec: template.spec,
  }),
  WorkloadEntry: (one) => ({
    ...ofKind('networking.istio.io/v1', 'WorkloadEntry')(one),
    spec: { ...one.spec.template.metadata, serviceAccount: one.spec.template.spec.serviceAccountName },
  }),
  WorkloadGroup: (one) => ({
    ...ofKind('networking.istio.io/v1', 'WorkloadGroup')(one),
    spec: {
      ...one.spec.template,
      spec: undefined,
      template: { serviceAccount: one.spec.template.spec.serviceAccountName },
    },
  }),
};

export const service = (app: string, ...ports: object[]) => ({
  apiVersion: 'v1',
  kind: 'Service',
  metadata: { name: app, namespace: 'shop' },
  spec: { selector: { app }, ports },
});

export const ingress = deployment('edge', { namespace: 'istio-system', labels: { istio: 'ingressgateway' } });

/** A request, by default from `shop/web` to `shop/orders`. */
export interface Call {
  /** Without an account it is asked by a gateway, which routes to that namespace. */
  to?: string;
  port?: number;
  principal?: string;
  address?: string;
  method?: string;
  path?: string;
  host?: string;
  headers?: Record<string, string>;
  claims?: Record<string, unknown>;
}

export const podAddress = '10.9.0.5';

/** Converts, and decides requests by the output through the pipeline. A token's user comes before the workload. */
export function fromIstio(items: unknown[], options: Partial<IstioOptions> & { skip?: boolean } = {}) {
  const documents = documentsOf({ 'mesh.json': { kind: 'List', items } });
  const roots = { rootNamespace: 'root', istioRootNamespace: 'istio-system' };
  const result = converted((conversion) => convertIstio(documents, { ...roots, ...options }, conversion), options.skip);
  const under = (mapping: object) => {
    const reasonFor = reasonsUnder(result.objects, mapping, { rootNamespace: 'root' });
    return async ({ to = 'shop/orders', port = 8080, claims, ...request }: Call = {}) => {
      const [namespace, account] = to.split('/');
      const destination = { principal: account ? spiffe(namespace!, account) : '', port, address: podAddress };
      const extensions = account ? undefined : { namespace: namespace! };
      const sent = { address: '10.0.0.1', host: 'orders', ...request, destination, extensions };
      return (await reasonFor(sent, { claims })) === 'allowed';
    };
  };
  const jwt = { issuer: 'https://id.example', audiences: ['shop'], jwks: 'https://id.example/keys' };
  return { ...result, under, lets: under({ identity: [{ jwt }, 'principal'] }) };
}
