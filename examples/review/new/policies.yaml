apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: admin, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["group:admins"]
  resources: ["/admin/**"]
  actions: [GET, POST]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: reports, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: [ops]
  resources: ["/reports/*", "/*/export"]
  actions: [GET]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: probes, namespace: ketogate}
spec:
  flavor: path
  effect: allow
  subjects: ["spiffe://cluster.local/ns/ops/sa/prober"]
  resources: [/healthz]
  actions: [GET]
