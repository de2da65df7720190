# A team's part: a route that asks ketogate. The filter needs the CRDs of Gateway API's experimental channel.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: { name: orders, namespace: shop }
spec:
  parentRefs:
    - { name: shared, namespace: gateways }
  hostnames: [shop.example]
  rules:
    # Each rule needs the filter. Keep it first, so that the request is checked before it is rewritten.
    - filters:
        - type: ExternalAuth
          externalAuth:
            protocol: GRPC
            backendRef: { name: ketogate, namespace: ketogate, port: 9191 }
            # With no allowedHeaders, all headers are sent.
            grpc: {}
      backendRefs:
        - { name: orders, port: 8080 }
