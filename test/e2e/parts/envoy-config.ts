import type { KeyPair } from '../../support/certificates.ts';

type Tls = { ca: string } & Partial<KeyPair>;

export interface EnvoyOptions {
  /** ketogate's gRPC address, `host:port` or `unix:PATH`; a list for several replicas. */
  grpc: string | string[];
  /** The SPIFFE id of Envoy's own certificate, by default one in `default`. `null` is a gateway, which has none. */
  destination?: string | null;
  /** Where Envoy listens: `127.0.0.1` or `::1`. */
  host?: string;
  /** How long Envoy waits for a check. The default, `10s`, keeps a busy machine from failing a test. */
  timeout?: string;
  contextExtensions?: Record<string, string>;
  /** TLS towards ketogate; mutual with `cert` and `key`. */
  grpcTls?: Tls;
  /** Takes replicas out by their gRPC health, which is asked every 100 ms. */
  healthChecks?: boolean;
  /** More settings of the ext_authz filter, such as `encode_raw_headers` or `failure_mode_allow`. */
  filter?: Record<string, unknown>;
  /** More settings of the filter's `grpc_service`, such as `retry_policy`. */
  grpcService?: Record<string, unknown>;
  /** More settings of the HTTP connection manager, such as `use_remote_address`. */
  connectionManager?: Record<string, unknown>;
  /** Changes the finished config in place. */
  edit?: (config: any) => void;
}

const typed = (type: string, settings: object = {}) => ({
  '@type': `type.googleapis.com/envoy.extensions.${type}`,
  ...settings,
});

function addressOf(address: string) {
  if (address.startsWith('unix:')) return { pipe: { path: address.slice('unix:'.length) } };
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(address)!;
  return { socket_address: { address: host, port_value: Number(port) } };
}

function tlsSocket(side: 'Downstream' | 'Upstream', { ca, cert, key }: Tls) {
  const own = { certificate_chain: { inline_string: cert }, private_key: { inline_string: key } };
  const settings = {
    common_tls_context: {
      tls_certificates: cert ? [own] : [],
      validation_context: { trusted_ca: { inline_string: ca } },
      alpn_protocols: side === 'Downstream' ? ['h2', 'http/1.1'] : ['h2'],
    },
    ...(side === 'Downstream' && { require_client_certificate: true }),
  };
  return { name: 'tls', typed_config: typed(`transport_sockets.tls.v3.${side}TlsContext`, settings) };
}

function cluster(name: string, addresses: string[], settings: object = {}) {
  const lb_endpoints = addresses.map((address) => ({ endpoint: { address: addressOf(address) } }));
  return { name, load_assignment: { cluster_name: name, endpoints: [{ lb_endpoints }] }, ...settings };
}

function ketogateCluster({ grpc, grpcTls, healthChecks }: EnvoyOptions) {
  const http2 = typed('upstreams.http.v3.HttpProtocolOptions', {
    explicit_http_config: { http2_protocol_options: {} },
  });
  const pace = { timeout: '5s', interval: '0.1s', no_traffic_interval: '0.1s' };
  return cluster('ketogate', [grpc].flat(), {
    typed_extension_protocol_options: { 'envoy.extensions.upstreams.http.v3.HttpProtocolOptions': http2 },
    ...(grpcTls && { transport_socket: tlsSocket('Upstream', grpcTls) }),
    ...(healthChecks && {
      health_checks: [{ ...pace, healthy_threshold: 1, unhealthy_threshold: 1, grpc_health_check: {} }],
    }),
  });
}

function connectionManager(name: string, options: EnvoyOptions) {
  const metadata = (key: string) => `%DYNAMIC_METADATA(envoy.filters.http.ext_authz:${key})%`;
  const json_format = {
    requestId: '%REQ(x-request-id)%',
    status: '%RESPONSE_CODE%',
    reason: metadata('reason'),
    policy: metadata('policy'),
    decisionId: metadata('decision_id'),
  };
  const extAuthz = typed('filters.http.ext_authz.v3.ExtAuthz', {
    transport_api_version: 'V3',
    grpc_service: {
      envoy_grpc: { cluster_name: 'ketogate' },
      timeout: options.timeout ?? '10s',
      ...options.grpcService,
    },
    status_on_error: { code: 503 },
    ...options.filter,
  });
  const perRoute = typed('filters.http.ext_authz.v3.ExtAuthzPerRoute', {
    check_settings: { context_extensions: options.contextExtensions ?? {} },
  });
  const routes = [{ match: { prefix: '' }, route: { cluster: 'backend' } }];
  return typed('filters.network.http_connection_manager.v3.HttpConnectionManager', {
    stat_prefix: name,
    route_config: {
      virtual_hosts: [{ name, domains: ['*'], routes, typed_per_filter_config: { ext_authz: perRoute } }],
    },
    http_filters: [
      { name: 'ext_authz', typed_config: extAuthz },
      { name: 'router', typed_config: typed('filters.http.router.v3.Router') },
    ],
    access_log: [
      {
        name: 'stdout',
        typed_config: typed('access_loggers.stream.v3.StdoutAccessLog', { log_format: { json_format } }),
      },
    ],
    ...options.connectionManager,
  });
}

export function envoyConfig(options: EnvoyOptions, own: Tls, backendPort: number) {
  const listener = (name: string, tls?: Tls) => ({
    name,
    address: { socket_address: { address: options.host ?? '127.0.0.1', port_value: 0 } },
    filter_chains: [
      {
        filters: [{ name: 'http', typed_config: connectionManager(name, options) }],
        ...(tls && { transport_socket: tlsSocket('Downstream', tls) }),
      },
    ],
  });
  const config = {
    admin: { address: addressOf('127.0.0.1:0') },
    static_resources: {
      listeners: [listener('mutual_tls', own), listener('plain')],
      clusters: [cluster('backend', [`127.0.0.1:${backendPort}`]), ketogateCluster(options)],
    },
  };
  options.edit?.(config);
  return config;
}
