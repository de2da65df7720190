import { quote } from '../../input/problem.ts';
import { describeValue, isMapping } from '../../input/shape.ts';
import { parseIfJson } from '../../net/http.ts';
import { listEachTenant, standsForManyTenants } from './entra.ts';
import { isUrl } from './location.ts';

// OpenID Connect Discovery, as far as it leads to an issuer's keys.

export function discoveryUrlOf(issuer: string): string {
  return `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
}

/** Throws unless the document is this issuer's, and names a URL that is as safe to fetch as it was. */
export function jwksUrlIn(text: string, issuer: string): string {
  const document = parseIfJson(text);
  if (!isMapping(document)) throw new Error('it is not an OpenID discovery document');
  if (document.issuer !== issuer) {
    const help =
      typeof document.issuer === 'string' && standsForManyTenants(document.issuer) ? `; ${listEachTenant}` : '';
    throw new Error(
      `the discovery document names the issuer ${describeValue(document.issuer)}, expected ${quote(issuer)}${help}`,
    );
  }
  const url = document.jwks_uri;
  if (typeof url !== 'string' || !isUrl(url)) throw new Error(`its jwks_uri is ${describeValue(url)}, expected a URL`);
  if (/^https:/i.test(issuer) && !/^https:/i.test(url)) throw new Error(`its jwks_uri ${quote(url)} is not HTTPS`);
  return url;
}
