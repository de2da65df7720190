policies: [policies.yaml]
tests:
  - { check: { subject: alice, resource: blog_posts, action: create }, expect: allowed }
  - { check: { subject: alice, resource: blog_posts, action: delete }, expect: allowed }
  - { check: { subject: alice, resource: blog_posts, action: modify }, expect: allowed }
  - { check: { subject: alice, resource: blog_posts, action: read }, expect: allowed }
  - { check: { subject: bob, resource: blog_posts, action: create }, expect: denied }
  - { check: { subject: bob, resource: blog_posts, action: delete }, expect: denied }
  - { check: { subject: bob, resource: blog_posts, action: modify }, expect: denied }
  - { check: { subject: bob, resource: blog_posts, action: read }, expect: allowed }
  - { check: { subject: peter, resource: blog_posts, action: create }, expect: allowed }
  - { check: { subject: peter, resource: blog_posts, action: delete }, expect: denied }
  - { check: { subject: peter, resource: blog_posts, action: modify }, expect: allowed }
  - { check: { subject: peter, resource: blog_posts, action: read }, expect: allowed }
  - name: who is not on the list may do nothing
    check: { subject: mallory, resource: blog_posts, action: read }
    expect: denied
    reason: no_match
