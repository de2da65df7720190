policies: [policies.yaml]
tests:
  - name: an owner changes her post
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: modify
      context: { owner: "users:maria" }
    expect: allowed
  - name: but not another's
    check:
      subject: "users:maria"
      resource: "posts:2"
      action: modify
      context: { owner: "users:ken" }
    expect: denied
  - name: nor one whose owner is not given
    check:
      subject: "users:maria"
      resource: "posts:2"
      action: modify
    expect: denied
  - name: nor her own in the archive
    check:
      subject: "users:maria"
      resource: "posts:archive:1"
      action: modify
      context: { owner: "users:maria" }
    expect: denied
    policy: the-archive-is-frozen
  - name: the delimiter keeps a longer word out of the archive
    check:
      subject: "users:maria"
      resource: "posts:archives:1"
      action: modify
      context: { owner: "users:maria" }
    expect: allowed
  - name: deleting works from the office with a second factor
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: delete
      context: { remoteIPAddress: 192.168.3.4, secondFactor: true }
    expect: allowed
  - name: not from elsewhere
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: delete
      context: { remoteIPAddress: 203.0.113.9, secondFactor: true }
    expect: denied
  - name: and not without the factor
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: delete
      context: { remoteIPAddress: 192.168.3.4, secondFactor: false }
    expect: denied
  - name: a published post can be read
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: read
      context: { state: published, userAgent: Firefox }
    expect: allowed
  - name: a draft cannot
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: read
      context: { state: draft, userAgent: Firefox }
    expect: denied
  - name: a crawler is kept out
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: read
      context: { state: published, userAgent: ExampleBot/2.1 }
    expect: denied
    policy: no-crawlers
  - name: and so is a caller whose value cannot be judged
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: read
      context: { state: published, userAgent: 42 }
    expect: denied
    policy: no-crawlers
  - name: a team reviews its own post
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: review
      context: { teams: [[red, red]] }
    expect: allowed
  - name: but not another team's
    check:
      subject: "users:maria"
      resource: "posts:1"
      action: review
      context: { teams: [[red, blue]] }
    expect: denied
