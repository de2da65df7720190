apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: support-refunds-small-amounts, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["group:support"]
  resources: [/refunds]
  actions: [POST]
  when: request.body.amount <= 100 && request.body.currency == "EUR"
