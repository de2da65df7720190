rootNamespace: ketogate
mapping:
  identity:
    - jwt:
        issuer: https://id.example
        audiences: [shop]
        groups: [{claim: groups}]
    - principal
