namespace: tools
mapping:
  identity:
    - jwt:
        issuer: https://id.example
        audiences: [mcp]
        groups: [{ claim: groups }]
        # A client without a token finds its login through this document, which envoy.yaml serves.
        challenge:
          resourceMetadata: http://127.0.0.1:8000/.well-known/oauth-protected-resource/mcp
          scopes: [read]
  routes:
    - { path: /.well-known/oauth-protected-resource/mcp, public: true }
    - { path: /mcp, body: mcp }
