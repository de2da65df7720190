apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: own-tenant, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["user:**"]
  resources: ["/tenants/*/**"]
  actions: [GET, POST]
  when: claims.tenant == request.segments[1]
