import type { HttpRequest } from '../http-request.ts';

/** A proxy takes an answer with oversized headers for a failure. By default nginx has room for 4 KB. */
const longestUrl = 3000;

/** The percent-encoded URL of a request whose host is known to be ours. One that is too long loses its query, then its path. */
export function encodedUrlOf({ scheme, host, target }: HttpRequest, secretParameters: readonly string[]): string {
  // Over forward-auth, a client may be able to write the scheme.
  const origin = `${scheme === 'http' ? 'http' : 'https'}://${host}`;
  const [, path = '/', query = ''] = /^(\/[^?#]*)(?:\?([^#]*))?/.exec(target) ?? [];
  const kept = query.split('&').filter((pair) => {
    const parameter = new URLSearchParams(`?${pair}`);
    return !secretParameters.some((name) => parameter.has(name));
  });
  // A lone surrogate cannot be encoded.
  const encoded = (rest: string): string => encodeURIComponent(origin + rest.replace(/\p{Cs}/gu, '\ufffd'));
  const whole = kept.some(Boolean) ? `${path}?${kept.join('&')}` : path;
  return [whole, path].map(encoded).find((url) => url.length <= longestUrl) ?? encoded('/');
}
