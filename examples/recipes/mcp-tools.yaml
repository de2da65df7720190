apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: {name: developers-use-tools, namespace: shop}
spec:
  flavor: path
  effect: allow
  subjects: ["group:developers"]
  resources: [/mcp, "/mcp/tools/{search,get_*,create_issue}"]
  actions: [connect, tools/call]
  when: mcp.name != "create_issue" || mcp.arguments.repo.startsWith("acme/")
