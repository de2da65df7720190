apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: own-orders, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["user:**"]
  resources: ["/users/*/orders/**"]
  actions: [GET]
  when: '"user:" + request.segments[1] == subject'
