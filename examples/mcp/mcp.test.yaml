policies: [policies.yaml]
config: ketogate.yaml
tests:
  - name: developers create issues in our own repositories
    request:
      path: /mcp
      claims: { sub: maria, groups: [developers] }
      body: { jsonrpc: "2.0", id: 1, method: tools/call, params: { name: create_issue, arguments: { repo: acme/shop } } }
    expect: allowed
  - name: only admins ever delete
    never: { resources: ["/mcp/tools/delete_*"], except: ["group:admins"] }
