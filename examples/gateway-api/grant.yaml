# The platform's part: routes in "shop" may refer to ketogate's Service.
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata: { name: routes-ask-ketogate, namespace: ketogate }
spec:
  from:
    - { group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: shop }
  to:
    - { group: "", kind: Service, name: ketogate }
