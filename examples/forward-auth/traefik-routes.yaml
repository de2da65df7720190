http:
  routers:
    orders: { rule: "PathPrefix(`/`)", middlewares: [ketogate], service: orders }
  middlewares:
    ketogate:
      forwardAuth:
        address: http://127.0.0.1:9193
        # Or else a client's own X-Forwarded-Uri would be checked in place of its path.
        trustForwardHeader: false
        # The subject, each header of the token source's `headers`, and the API key's, which is thereby emptied.
        authResponseHeaders: [X-Ketogate-Subject, X-User-Email, X-Api-Key]
  services:
    orders:
      loadBalancer:
        servers: [{ url: "http://127.0.0.1:8080" }]
