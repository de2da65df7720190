# docs/install.md describes every value.
# `helm upgrade --reuse-values` ignores this file, so the templates must work without a value that an older chart lacks.

image:
  repository: ketogate
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

crds:
  install: true

rootNamespace: ""
watchNamespaces: []

ports:
  rest: 4466
  grpc: 9191
  ops: 9192
  forwardAuth: 9193

# The shared service's config file. Where it listens and what it watches come from the other values.
config:
  dryRun: false
  dryRunNamespaces: []
  publicNamespaces: null
  mapping: {}
  denials: {}
  forwardAuth: {}
  checkBudget: 20ms
  kubernetes:
    writeStatus: true
    labelSelector: ""
    maxStaleness: ""
  serve:
    cors: {}
  shutdown:
    delay: 5s
  log:
    level: info
    format: json
    decisions: denied

tls:
  secretName: ""
  requireClientCertificate: false

# A Secret for the identity sources, such as a file of API keys. It is mounted at /etc/ketogate-identity.
identitySecret: ""

replicaCount: 2

# The request holds 1,000 policies. The limit holds 100,000 while all are replaced; see docs/performance.md.
# There is no CPU limit, because a throttled replica stalls every request that waits for it.
resources:
  requests:
    cpu: 100m
    memory: 120Mi
  limits:
    memory: 600Mi

autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 10
  targetCPU: 500m

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

networkPolicy:
  enabled: false
  restFrom:
    - namespaceSelector: {}
  grpcFrom:
    - namespaceSelector: {}
  forwardAuthFrom:
    - namespaceSelector: {}
  extraIngress: []
  egress:
    - {}

securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities:
    drop: [ALL]
  seccompProfile:
    type: RuntimeDefault

terminationGracePeriodSeconds: 30
priorityClassName: ""
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
env: []
volumes: []
volumeMounts: []

sidecar:
  namespaces: []
  dryRunNamespaces: []
  serviceAccounts: {}
  inject: true
  configMap: ketogate-sidecar
  env: []
  resources:
    requests:
      cpu: 50m
      memory: 120Mi
    limits:
      memory: 350Mi
  namespaceResources: {}

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

alerts:
  enabled: false
  selector: ""
  labels: {}

dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
