# Statements about every request. They hold for old/, and new/ breaks the first.
config: ketogate.yaml
namespace: shop
tests:
  - name: only admins reach /admin
    never: {resources: ["/admin/**"], except: ["group:admins"]}
  - name: probes always pass
    namespace: "*"
    always: {subjects: ["spiffe://cluster.local/ns/ops/sa/prober"], resources: [/healthz], actions: [GET]}
