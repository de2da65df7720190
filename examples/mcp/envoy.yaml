# Envoy on port 8000, in front of an MCP server on port 8080. docs/mcp.md shows how to run it.
static_resources:
  listeners:
    - name: mcp
      address:
        socket_address: { address: 127.0.0.1, port_value: 8000 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: mcp
                use_remote_address: true
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      encode_raw_headers: true
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # A route can have this setting too, but there Envoy ignores pack_as_bytes.
                      with_request_body:
                        max_request_bytes: 983040 # leaves 64 KiB of a check's 1 MiB for the headers
                        # With true, Envoy can flag the first part of a body as all of it.
                        allow_partial_message: false
                        # Otherwise Envoy rewrites bytes that are not UTF-8, and they cannot be refused.
                        pack_as_bytes: true
                      grpc_service:
                        envoy_grpc: { cluster_name: ketogate, authority: ketogate }
                        timeout: 2s # a large body may wait for a quarter of this
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                route_config:
                  virtual_hosts:
                    - name: mcp
                      domains: ["*"]
                      routes:
                        - match: { path: /.well-known/oauth-protected-resource/mcp }
                          direct_response:
                            status: 200
                            body:
                              inline_string: >-
                                {"resource": "http://127.0.0.1:8000/mcp", "authorization_servers": ["https://id.example"], "scopes_supported": ["read"]}
                          response_headers_to_add:
                            - header: { key: content-type, value: application/json }
                              append_action: OVERWRITE_IF_EXISTS_OR_ADD
                        - match: { path_separated_prefix: /mcp }
                          route: { cluster: server, timeout: 0s } # an answer may be a long stream
                        - match: { prefix: / }
                          route: { cluster: server }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              check_settings: { disable_request_body_buffering: true }

  clusters:
    - name: ketogate
      load_assignment:
        cluster_name: ketogate
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 9191 }
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}

    - name: server
      load_assignment:
        cluster_name: server
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 8080 }
