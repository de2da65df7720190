# An access control list for a blog: each user is given permissions by name.
#
#          create  delete  modify  read
#   alice    yes     yes     yes    yes
#   bob       -       -       -     yes
#   peter    yes      -      yes    yes
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: alice-runs-the-blog }
spec:
  flavor: exact
  effect: allow
  subjects: [alice]
  resources: [blog_posts]
  actions: [create, delete, modify, read]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: bob-reads }
spec:
  flavor: exact
  effect: allow
  subjects: [bob]
  resources: [blog_posts]
  actions: [read]
---
apiVersion: ketogate.dev/v1
kind: AccessPolicy
metadata: { name: peter-writes }
spec:
  flavor: exact
  effect: allow
  subjects: [peter]
  resources: [blog_posts]
  actions: [create, modify, read]
