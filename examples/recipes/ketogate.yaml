namespace: shop
rootNamespace: ketogate
mapping:
  identity:
    - jwt:
        issuer: https://id.example
        audiences: [shop]
        challenge: true
        groups: [{claim: groups}]
        tokenFrom: [{header: authorization}, {cookie: session}]
    - principal
  routes:
    - {path: /mcp, body: mcp}
    - {path: /refunds, body: json}
