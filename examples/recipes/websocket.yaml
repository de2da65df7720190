apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: chat, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["user:**"]
  resources: [/chat]
  actions: [GET]
  when: request.headers["origin"] == "https://shop.example"
