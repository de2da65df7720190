# One policy for each type of condition. A condition looks at the value under its key in the check's context.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: owners-change-their-posts }
spec:
  flavor: glob
  effect: allow
  subjects: ["users:*"]
  resources: ["posts:**"]
  actions: [modify]
  conditions:
    owner: { type: EqualsSubjectCondition }
---
# All of a policy's conditions have to hold.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: delete-from-the-office-with-a-second-factor }
spec:
  flavor: glob
  effect: allow
  subjects: ["users:*"]
  resources: ["posts:**"]
  actions: [delete]
  conditions:
    remoteIPAddress: { type: CIDRCondition, options: { cidr: 192.168.0.0/16 } }
    secondFactor: { type: BooleanCondition, options: { value: true } }
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: published-posts-are-for-all }
spec:
  flavor: glob
  effect: allow
  subjects: ["**"]
  resources: ["posts:**"]
  actions: [read]
  conditions:
    state: { type: StringEqualCondition, options: { equals: published } }
---
# The app sends pairs that must agree, such as the user's team and the post's.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: teams-review-their-posts }
spec:
  flavor: glob
  effect: allow
  subjects: ["users:*"]
  resources: ["posts:**"]
  actions: [review]
  conditions:
    teams: { type: StringPairsEqualCondition }
---
# A missing key means that a condition does not hold, so this deny relies on the app always sending userAgent.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: no-crawlers }
spec:
  flavor: glob
  effect: deny
  subjects: ["**"]
  resources: ["posts:**"]
  actions: [read]
  conditions:
    userAgent: { type: StringMatchCondition, options: { matches: "(?i)bot|crawler" } }
---
# This type looks at the resource. Its key is only a name.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: the-archive-is-frozen }
spec:
  flavor: glob
  effect: deny
  subjects: ["**"]
  resources: ["posts:**"]
  actions: [modify, delete]
  conditions:
    archived: { type: ResourceContainsCondition, options: { value: archive, delimiter: ":" } }
