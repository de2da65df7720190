import type { Config } from '../config/schema.ts';
import { canonicalHost } from '../policy/host.ts';
import { Refusal } from '../request/refusal.ts';

export type ForwardAuthConfig = NonNullable<Config['forwardAuth']>;

/** The parts of the original request that a proxy moves elsewhere when it asks. */
export interface RequestLine {
  readonly method: string;
  readonly target: string;
  readonly host: string;
  readonly scheme: string | undefined;
}

/** Whether `mapping.namespaces` names this canonical host. */
export type IsListedHost = (host: string) => boolean;

/** The call from the proxy. */
interface ProxyCall {
  readonly method: string;
  readonly target: string;
  /** Repeats are joined by commas. */
  header(name: string): string | undefined;
}

interface Dialect {
  /** The headers that the call must have exactly once. */
  readonly needs: readonly string[];
  read(call: ProxyCall, isListedHost: IsListedHost): RequestLine | Refusal;
}

/** Each proxy passes on a client's copies of the others' headers, so the dialect is configured and never detected. */
export const dialects: Record<ForwardAuthConfig['dialect'], Dialect> = {
  envoy: {
    needs: ['host'],
    read: (call) => ({ method: call.method, target: call.target, host: call.header('host') ?? '', scheme: undefined }),
  },

  nginx: { needs: ['x-original-url', 'x-original-method', 'host'], read: readNginxCall },

  forwarded: {
    needs: ['x-forwarded-method', 'x-forwarded-uri', 'x-forwarded-host', 'x-forwarded-proto'],
    read: (call) => ({
      method: call.header('x-forwarded-method') ?? '',
      target: call.header('x-forwarded-uri') ?? '',
      host: call.header('x-forwarded-host') ?? '',
      scheme: call.header('x-forwarded-proto'),
    }),
  },
};

/**
 * A URL with `?` or `#` before its path gets a target without a leading `/`, and so `bad_path`. It cannot be read:
 * nginx writes `http://a?/b` both for the query `/b` with no path, and for the path `/b` with `Host: a?`.
 */
const wholeUrl = /^(https?):\/\/([^/?#]*)(.*)$/is;

function readNginxCall(call: ProxyCall, isListedHost: IsListedHost): RequestLine | Refusal {
  const url = call.header('x-original-url') ?? '';
  const [, scheme, host = call.header('host') ?? '', target] = wholeUrl.exec(url) ?? [];
  const other = headerWithOtherHost(call, canonicalHost(host), isListedHost);
  if (other !== undefined) {
    const help = "have nginx write $host, the host that it routes by, and not $http_host or a client's own header";
    return new Refusal('bad_request', `the header ${other} names another host than the request's; ${help}`);
  }
  // An empty target would mean that there is no HTTP request.
  return { method: call.header('x-original-method') ?? '', target: target || url, host, scheme };
}

/** For `GET http://a/` with `Host: b`, nginx routes by `a`, while `$http_host` is `b`. */
function headerWithOtherHost(call: ProxyCall, host: string | null, isListedHost: IsListedHost): string | undefined {
  const forwarded = call.header('x-forwarded-host');
  if (forwarded?.split(',').some((other) => canonicalHost(other.trim()) !== host)) return 'x-forwarded-host';
  // The call's `Host` is usually ketogate's own name, which says nothing about the request.
  const called = canonicalHost(call.header('host') ?? '');
  return called !== null && called !== host && isListedHost(called) ? 'host' : undefined;
}
