apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: no-sandbox, namespace: ketogate}
spec:
  flavor: path
  effect: deny
  subjects: ["**"]
  resources: ["/**"]
  actions: ["**"]
  when: >-
    subject.startsWith("spiffe://cluster.local/ns/sandbox/") ||
    has(context.sourcePrincipal) && context.sourcePrincipal.startsWith("spiffe://cluster.local/ns/sandbox/")
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: catalog, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["spiffe://**", "user:**"]
  resources: [/catalog]
  actions: [GET]
