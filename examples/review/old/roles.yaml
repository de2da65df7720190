apiVersion: ketogate.dev/v1
kind: AccessRole
metadata: {name: ops, namespace: shop}
spec:
  members: ["user:maria"]
