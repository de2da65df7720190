# Values for a release that takes API keys. First store the file of keys:
#   kubectl -n ketogate create secret generic identity --from-file=keys.yaml
identitySecret: identity

config:
  mapping:
    identity:
      - apiKey: { file: /etc/ketogate-identity/keys.yaml }
      - principal
