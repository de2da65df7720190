import type { IncomingMessage } from 'node:http';
import type { NamespaceSourceConfig } from '../config/mapping.ts';
import { denialFor, escapeHeader, statusOf, subjectHeader, type Answer, type HttpResponse } from '../request/answer.ts';
import type { Transport } from '../request/authorizer.ts';
import { HostGlob } from '../request/mapping/host-glob.ts';
import { decodeRequest, unusableHeader } from './decode.ts';
import type { ForwardAuthConfig } from './dialects.ts';

/** nginx's `auth_request`, Caddy's and Traefik's forward-auth, and Envoy's ext_authz over HTTP. */
export function forwardAuth(
  config: ForwardAuthConfig,
  namespaces: readonly NamespaceSourceConfig[] = [],
): Transport<IncomingMessage, HttpResponse> {
  const listedHosts = namespaces.flatMap(({ host = '*' }) => (host === '*' ? [] : [new HostGlob(host)]));
  const isListedHost = (host: string): boolean => listedHosts.some((glob) => glob.matches(host));
  return {
    entryPoint: 'forward_auth',
    decode: (call) => decodeRequest(call, config, isListedHost),
    encode: (answer, call) => (answer.letIn ? allow(answer) : deny(config.dialect, answer, call)),
  };
}

/** No proxy removes a header for us, so one without a value is sent empty. That replaces the client's copy. */
function allow({ subject = '', headers = [] }: Answer): HttpResponse {
  const sent: Record<string, string> = { [subjectHeader]: escapeHeader(subject) };
  for (const [name, value = ''] of headers) sent[name] = value;
  return { status: 200, headers: sent, body: '' };
}

/** nginx passes on no other status than 401 and 403. So it is told any other in a header, for its `error_page`. */
function deny(dialect: ForwardAuthConfig['dialect'], answer: Answer, call: IncomingMessage | undefined): HttpResponse {
  const usual = statusIn(dialect, answer, call);
  const wanted = answer.custom?.status ?? usual;
  if (dialect !== 'nginx' || [usual, 401, 403].includes(wanted)) return denialFor(answer.reason, wanted, answer);
  const denial = denialFor(answer.reason, usual, answer);
  return { ...denial, headers: { ...denial.headers, 'x-ketogate-status': String(wanted) } };
}

function statusIn(dialect: ForwardAuthConfig['dialect'], answer: Answer, call: IncomingMessage | undefined): number {
  const status = answer.reason === 'bad_request' ? 400 : statusOf(answer);
  // Envoy takes a 5xx for an error, and under `failure_mode_allow` lets the request in.
  if (dialect === 'envoy' && status >= 500) return 403;
  // nginx turns any denial but 401 and 403 into a 500, and a client's bad request is no fault of the server.
  if (dialect === 'nginx' && status === 400 && call && unusableHeader(call, dialect) === undefined) return 403;
  return status;
}
