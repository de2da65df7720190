policies: [mcp-tools.yaml]
config: ketogate.yaml
tests:
  - request:
      path: /mcp
      claims: {sub: maria, groups: [developers]}
      body: {jsonrpc: "2.0", id: 1, method: tools/call, params: {name: create_issue, arguments: {repo: acme/shop}}}
    expect: allowed
  - request:
      path: /mcp
      claims: {sub: maria, groups: [developers]}
      body: {jsonrpc: "2.0", id: 1, method: tools/call, params: {name: delete_repo, arguments: {repo: acme/shop}}}
    expect: denied
