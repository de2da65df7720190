dsn: memory
namespace: shop
mapping:
  identity:
    - jwt:
        issuer: https://id.example
        audiences: [shop]
        challenge: true
        groups: [{ claim: groups }]
