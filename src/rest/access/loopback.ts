import type { IncomingHttpHeaders } from 'node:http';
import { quote } from '../../input/problem.ts';
import { isLoopback } from '../../net/loopback.ts';
import { ApiError } from '../../request/apps/errors.ts';

/**
 * Loopback keeps other machines out, but not the web pages in this one's browser. A page that points its own name at
 * 127.0.0.1 gives itself away by `Host`, and any other by `Origin` or `Sec-Fetch-Site`.
 */
export function refuseWebPages(headers: IncomingHttpHeaders, trustsOrigin: (origin: string) => boolean): void {
  const { host = '', origin } = headers;
  if (!isLoopback(host.replace(/:\d+$/, ''))) {
    throw new ApiError(403, `the host ${quote(host)} is not a loopback name; call localhost, or set serve.admin.auth`);
  }
  const fromOtherSite =
    origin === undefined
      ? headers['sec-fetch-site']?.endsWith('-site') && headers['sec-fetch-dest'] !== 'document'
      : origin.replace(/^https?:\/\//, '') !== host && !trustsOrigin(origin);
  if (fromOtherSite) {
    const help = 'name its origin in serve.cors.allowed_origins, or set serve.admin.auth';
    throw new ApiError(403, `a page of another origin may not read or change policies; ${help}`);
  }
}
