# Policies name roles, and roles name people. When someone joins or leaves, only a role changes.
apiVersion: ketogate.dev/v1
kind: AccessRole
metadata: { name: authors }
spec:
  id: "roles:authors"
  members: ["users:peter", "users:ida"]
---
apiVersion: ketogate.dev/v1
kind: AccessRole
metadata: { name: editors }
spec:
  id: "roles:editors"
  members: ["users:alice"]
---
apiVersion: ketogate.dev/v1
kind: AccessRole
metadata: { name: interns }
spec:
  id: "roles:interns"
  members: ["users:ida"]
---
# A pattern is matched against the ids of a subject's roles too, so this is anyone who has a role.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: staff-read-drafts }
spec:
  flavor: glob
  effect: allow
  subjects: ["roles:*"]
  resources: ["drafts:*"]
  actions: [read]
---
# Roles do not nest: for editors to do what authors do, name both.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: authors-write }
spec:
  flavor: glob
  effect: allow
  subjects: ["roles:authors", "roles:editors"]
  resources: ["drafts:*"]
  actions: [create, modify, publish]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: editors-delete }
spec:
  flavor: glob
  effect: allow
  subjects: ["roles:editors"]
  resources: ["drafts:*"]
  actions: [delete]
---
# A deny through one role wins over an allow through another.
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: interns-do-not-publish }
spec:
  flavor: glob
  effect: deny
  subjects: ["roles:interns"]
  resources: ["drafts:*"]
  actions: [publish]
