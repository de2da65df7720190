apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: developers-use-tools, namespace: tools }
spec:
  flavor: path
  effect: allow
  subjects: ["group:developers"]
  resources: [/mcp, "/mcp/tools/{search,get_*,create_issue}"]
  actions: [connect, tools/call]
  when: mcp.name != "create_issue" || mcp.arguments.repo.startsWith("acme/")
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: developers-read-docs, namespace: tools }
spec:
  flavor: path
  effect: allow
  subjects: ["group:developers"]
  resources: [/mcp/resources]
  actions: [resources/read]
  when: mcp.name.startsWith("file:///docs/")
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: admins-use-all-tools, namespace: tools }
spec:
  flavor: path
  effect: allow
  subjects: ["group:admins"]
  resources: [/mcp, "/mcp/tools/*"]
  actions: [connect, tools/call]
