policies: [cluster-ban.yaml]
config: ketogate.yaml
tests:
  - request: {path: /catalog, principal: "spiffe://cluster.local/ns/shop/sa/web"}
    expect: allowed
  - request: {path: /catalog, principal: "spiffe://cluster.local/ns/sandbox/sa/web"}
    expect: denied
  - name: a user's token does not lift the ban
    request: {path: /catalog, principal: "spiffe://cluster.local/ns/sandbox/sa/web", claims: {sub: maria}}
    expect: denied
    reason: explicit_deny
  - name: a REST check has no principal, and is not banned
    check: {subject: "user:maria", resource: /catalog, action: GET}
    expect: allowed
