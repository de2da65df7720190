# Envoy on port 8000, in front of a service on port 8080, asking over HTTP. ketogate needs `forwardAuth: { dialect: envoy }`.
static_resources:
  listeners:
    - address:
        socket_address: { address: 127.0.0.1, port_value: 8000 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: orders
                use_remote_address: true
                upgrade_configs: [{ upgrade_type: websocket }]
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # By default Envoy sends only a few headers, and a deny on any other would never hold.
                      allowed_headers:
                        patterns: [{ safe_regex: { regex: ".*" } }]
                      # Set no path_prefix: the path that ketogate gets is the one that it checks.
                      http_service:
                        server_uri: { uri: "http://ketogate", cluster: ketogate, timeout: 0.2s }
                        authorization_response:
                          # The subject, each header of the token source's `headers`, and the API key's, which is thereby emptied.
                          allowed_upstream_headers:
                            patterns: [{ exact: x-ketogate-subject }, { exact: x-user-email }, { exact: x-api-key }]
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                route_config:
                  virtual_hosts:
                    - name: orders
                      domains: ["*"]
                      routes:
                        - match: { prefix: / }
                          route: { cluster: orders }

  clusters:
    - name: ketogate
      load_assignment:
        cluster_name: ketogate
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 9193 }
    - name: orders
      load_assignment:
        cluster_name: orders
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 8080 }
