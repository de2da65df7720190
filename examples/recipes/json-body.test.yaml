policies: [json-body.yaml]
config: ketogate.yaml
tests:
  - request: {path: /refunds, body: {amount: 19.99, currency: EUR}, claims: {sub: maria, groups: [support]}}
    expect: allowed
  - request: {path: /refunds, body: {amount: 500, currency: EUR}, claims: {sub: maria, groups: [support]}}
    expect: denied
