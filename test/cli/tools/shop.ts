export const web = 'spiffe://cluster.local/ns/shop/sa/web';

/** The role starts on line 1, and the policies on lines 7, 19 and 29. */
export const shop = `apiVersion: ketogate.dev/v1
kind: AccessRole
metadata: { name: frontends }
spec:
  members: ["${web}"]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: web-reads-orders }
spec:
  flavor: path
  effect: allow
  subjects: [frontends]
  resources: ["/orders/**"]
  actions: [GET]
  conditions:
    remoteIPAddress: { type: CIDRCondition, options: { cidr: 10.0.0.0/8 } }
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: no-exports }
spec:
  flavor: path
  effect: deny
  subjects: ["**"]
  resources: [/orders/export]
  actions: ["**"]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: maria-edits }
spec:
  flavor: glob
  effect: allow
  subjects: [maria]
  resources: ["posts:*"]
  actions: [edit]
  conditions:
    mfa: { type: BooleanCondition, options: { value: true } }
`;

/** What would clear the screen, ring the bell, turn the text round and break out of XML, if it were let through. */
export const unruly = '\u001b[2J\u0007\u202e<b a="&">]]>\uffff';
