# The requests that someone thought of. They pass for old/ and for new/.
config: ketogate.yaml
namespace: shop
tests:
  - name: maria reads a report
    request: {path: /reports/sales, claims: {sub: maria}}
    expect: allowed
  - name: admins manage users
    request: {method: POST, path: /admin/users, claims: {sub: ken, groups: [admins]}}
    expect: allowed
  - name: contractors do not see the users
    request: {path: /admin/users, claims: {sub: lee, groups: [contractors]}}
    expect: denied
    reason: no_match
  - name: the prober reads the health check
    request: {path: /healthz, principal: "spiffe://cluster.local/ns/ops/sa/prober"}
    expect: allowed
