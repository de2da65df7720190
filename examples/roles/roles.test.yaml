policies: [policies.yaml]
tests:
  - name: anyone with a role reads drafts
    check: { subject: "users:ida", resource: "drafts:7", action: read }
    expect: allowed
    policy: staff-read-drafts
  - name: someone without a role does not
    check: { subject: "users:bob", resource: "drafts:7", action: read }
    expect: denied
    reason: no_match
  - name: an author publishes
    check: { subject: "users:peter", resource: "drafts:7", action: publish }
    expect: allowed
    policy: authors-write
  - name: an author does not delete
    check: { subject: "users:peter", resource: "drafts:7", action: delete }
    expect: denied
  - name: an editor does
    check: { subject: "users:alice", resource: "drafts:7", action: delete }
    expect: allowed
    policy: editors-delete
  - name: an author who is an intern writes
    check: { subject: "users:ida", resource: "drafts:7", action: modify }
    expect: allowed
  - name: but does not publish
    check: { subject: "users:ida", resource: "drafts:7", action: publish }
    expect: denied
    reason: explicit_deny
    policy: interns-do-not-publish
