const secret = { name: 'keys', secret: { secretName: 'keys' } };
const fromShop = [{ namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': 'shop' } } }];

export interface Switch {
  values: object;
  /** By `Kind` or `Kind/namespace`: part of the first such object of the release, or `undefined` if it has none. */
  gives: Record<string, object | undefined>;
  /** Part of the config that the program reads from the release. */
  config?: object;
}

const pod = (spec: object, metadata = {}) => ({ Deployment: { spec: { template: { metadata, spec } } } });

/** Between them, these set every value of the chart. */
export const switches: Record<string, Switch> = {
  defaults: {
    values: {},
    gives: {
      Deployment: { spec: { replicas: 2 } },
      PodDisruptionBudget: { spec: { maxUnavailable: 1 } },
      Service: { spec: { ports: [{ name: 'http-rest' }, { name: 'grpc-authz' }] } },
      ClusterRole: {},
      MutatingAdmissionPolicy: undefined,
      NetworkPolicy: undefined,
    },
    config: {
      dsn: 'kubernetes',
      rootNamespace: 'ketogate',
      kubernetes: { namespaces: ['*'], writeStatus: true },
      serve: { host: '::', port: 4466 },
      grpc: { host: '::', port: 9191 },
      ops: { host: '::', port: 9192 },
      shutdown: { delay: 5000 },
      dryRun: false,
    },
  },
  image: {
    values: {
      image: { repository: 'registry.example/gate', tag: '7', pullPolicy: 'Always', pullSecrets: [{ name: 'pull' }] },
    },
    gives: pod({
      imagePullSecrets: [{ name: 'pull' }],
      containers: [{ image: 'registry.example/gate:7', imagePullPolicy: 'Always' }],
    }),
  },
  'one namespace': {
    values: { crds: { install: false }, watchNamespaces: ['shop'], rootNamespace: 'platform' },
    gives: { CustomResourceDefinition: undefined, ClusterRole: undefined, 'Role/shop': {}, 'Role/platform': {} },
    config: { rootNamespace: 'platform', kubernetes: { namespaces: ['ketogate', 'platform', 'shop'] } },
  },
  config: {
    values: {
      ports: { rest: 8001, grpc: 8002, ops: 8003 },
      config: {
        dryRun: true,
        dryRunNamespaces: ['shop'],
        publicNamespaces: [],
        mapping: { resource: '{segments}' },
        checkBudget: '5ms',
        kubernetes: { writeStatus: false, labelSelector: 'tier=gold', maxStaleness: '10m' },
        serve: { cors: { enabled: true } },
        shutdown: { delay: '1s' },
        log: { level: 'warn', format: 'text', decisions: 'all' },
      },
    },
    gives: {
      ClusterRole: { rules: [{ verbs: ['list', 'watch'] }] },
      Service: { spec: { ports: [{ port: 8001 }, { port: 8002 }] } },
      ...pod({ containers: [{ readinessProbe: { httpGet: { port: 8003 } } }] }),
    },
    config: {
      dryRun: true,
      dryRunNamespaces: ['shop'],
      publicNamespaces: [],
      checkBudget: 5,
      kubernetes: { namespaces: ['*'], writeStatus: false, labelSelector: 'tier=gold', maxStaleness: 600_000 },
      serve: { port: 8001, cors: { enabled: true } },
      grpc: { port: 8002 },
      ops: { port: 8003 },
      log: { level: 'warn', format: 'text', decisions: 'all' },
    },
  },
  gateway: {
    values: {
      ports: { forwardAuth: 8004 },
      config: {
        forwardAuth: { dialect: 'nginx', trustIdentityHeader: true },
        mapping: { namespaces: [{ host: '*.shop.example', namespace: 'shop' }] },
        denials: { cors: { origins: ['https://*.shop.example'] }, responses: [{ status: 404, json: { id: '{id}' } }] },
      },
      networkPolicy: { enabled: true, restFrom: [], grpcFrom: [], forwardAuthFrom: fromShop },
    },
    gives: {
      Service: { spec: { ports: [{}, {}, { name: 'http-forward-auth', port: 8004, targetPort: 'forward-auth' }] } },
      NetworkPolicy: { spec: { ingress: [{ ports: [{ port: 9192 }] }, { ports: [{ port: 8004 }], from: fromShop }] } },
      ...pod({ containers: [{ ports: [{}, {}, {}, { name: 'forward-auth', containerPort: 8004 }] }] }),
    },
    config: {
      forwardAuth: { host: '::', port: 8004, dialect: 'nginx', trustIdentityHeader: true },
      mapping: { namespaces: [{ namespace: 'shop' }] },
      denials: { cors: { origins: ['https://*.shop.example'] }, responses: [{ status: 404, json: { id: '{id}' } }] },
    },
  },
  tls: {
    values: { tls: { secretName: 'gate-tls', requireClientCertificate: true } },
    gives: { Service: { spec: { ports: [{ name: 'https-rest' }, { name: 'tls-authz' }] } } },
    config: { grpc: { tls: { clientCa: { path: '/etc/ketogate-tls/ca.crt' } } } },
  },
  'API keys': {
    values: { identitySecret: 'identity' },
    gives: pod({ volumes: [{ name: 'config' }, { secret: { secretName: 'identity' } }] }),
  },
  autoscaling: {
    values: {
      autoscaling: { enabled: true, minReplicas: 3, maxReplicas: 5, targetCPU: '700m' },
      podDisruptionBudget: { maxUnavailable: '25%' },
    },
    gives: {
      HorizontalPodAutoscaler: { spec: { minReplicas: 3, maxReplicas: 5 } },
      PodDisruptionBudget: { spec: { maxUnavailable: '25%' } },
    },
  },
  'network policy': {
    values: { networkPolicy: { enabled: true } },
    gives: {
      NetworkPolicy: {
        spec: {
          ingress: [
            { ports: [{ port: 9192 }] },
            { ports: [{ port: 4466 }], from: [{ namespaceSelector: {} }] },
            { ports: [{ port: 9191 }], from: [{ namespaceSelector: {} }] },
          ],
          egress: [{}],
        },
      },
    },
  },
  'network policy that closes REST': {
    values: {
      networkPolicy: {
        enabled: true,
        restFrom: [],
        grpcFrom: fromShop,
        extraIngress: [{ ports: [{ port: 15020 }] }],
        egress: [{ ports: [{ port: 6443 }] }],
      },
    },
    gives: {
      NetworkPolicy: {
        spec: {
          ingress: [
            { ports: [{ port: 9192 }] },
            { ports: [{ port: 9191 }], from: fromShop },
            { ports: [{ port: 15020 }] },
          ],
          egress: [{ ports: [{ port: 6443 }] }],
        },
      },
    },
  },
  pod: {
    values: {
      replicaCount: 1,
      podDisruptionBudget: { enabled: false },
      resources: { requests: { cpu: '1', memory: '1Gi' }, limits: { memory: '2Gi' } },
      securityContext: { runAsUser: 1000 },
      terminationGracePeriodSeconds: 45,
      priorityClassName: 'system-cluster-critical',
      podLabels: { team: 'platform' },
      podAnnotations: { note: 'yes' },
      nodeSelector: { pool: 'infra' },
      tolerations: [{ key: 'infra', operator: 'Exists' }],
      affinity: { podAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: 'rack' }] } },
      topologySpreadConstraints: [{ topologyKey: 'rack', maxSkew: 2, whenUnsatisfiable: 'DoNotSchedule' }],
      env: [{ name: 'LOG_LEVEL', value: 'debug' }],
      volumes: [secret],
      volumeMounts: [{ name: 'keys', mountPath: '/keys' }],
    },
    gives: {
      PodDisruptionBudget: undefined,
      ...pod(
        {
          terminationGracePeriodSeconds: 45,
          priorityClassName: 'system-cluster-critical',
          nodeSelector: { pool: 'infra' },
          tolerations: [{ key: 'infra' }],
          affinity: { podAffinity: {} },
          topologySpreadConstraints: [{ topologyKey: 'rack' }],
          volumes: [{ name: 'config' }, secret],
          containers: [
            {
              resources: { requests: { cpu: '1', memory: '1Gi' }, limits: { memory: '2Gi' } },
              securityContext: { runAsUser: 1000, readOnlyRootFilesystem: true },
              env: [{ name: 'LOG_LEVEL' }],
              volumeMounts: [{ name: 'config' }, { mountPath: '/keys' }],
            },
          ],
        },
        { labels: { team: 'platform' }, annotations: { note: 'yes' } },
      ),
    },
  },
  sidecars: {
    values: {
      replicaCount: 0,
      sidecar: {
        namespaces: ['shop', 'ketogate'],
        dryRunNamespaces: ['shop'],
        serviceAccounts: { shop: ['orders'] },
        configMap: '',
        env: [{ name: 'LOG_DECISIONS', value: 'all' }],
        resources: { requests: { cpu: '10m', memory: '1Gi' }, limits: { memory: '1Gi' } },
        namespaceResources: { shop: { limits: { cpu: 1 } } },
      },
    },
    gives: {
      MutatingAdmissionPolicy: {},
      'RoleBinding/shop': { subjects: [{ kind: 'ServiceAccount', name: 'orders' }] },
      'RoleBinding/ketogate': { subjects: [{ name: 'orders' }, { name: 'system:serviceaccounts:ketogate' }] },
    },
  },
  'sidecars added by hand': {
    values: { sidecar: { namespaces: ['shop'], inject: false } },
    gives: { MutatingAdmissionPolicy: undefined, 'RoleBinding/shop': {} },
  },
  monitoring: {
    values: {
      sidecar: { namespaces: ['shop'] },
      serviceMonitor: { enabled: true, interval: '15s', labels: { release: 'prometheus' } },
      alerts: { enabled: true, selector: 'job="gate"', labels: { release: 'prometheus' } },
      dashboard: { enabled: true, labels: { folder: 'security' } },
    },
    gives: {
      ServiceMonitor: { metadata: { labels: { release: 'prometheus' } }, spec: { endpoints: [{ interval: '15s' }] } },
      PodMonitor: { spec: { namespaceSelector: { matchNames: ['shop'] } } },
      PrometheusRule: { metadata: { labels: { release: 'prometheus' } } },
    },
  },
};
