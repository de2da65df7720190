import type { HttpRequest } from '../http-request.ts';
import { Refusal } from '../refusal.ts';

// What a request's headers must say, so that a server reads the same bytes as we do, and reads them as UTF-8 JSON.

export const proxySettings =
  "the proxy must send it: Envoy's with_request_body, Istio's includeRequestBodyInCheck or Traefik's forwardBody";

const jsonType = /^(?:application\/json|[\w.+-]+\/[\w.+-]+\+json)$/;
const parameter = /^([\w.+-]+)=(?:([\w.+-]+)|"([^"\\,=]*)")$/;
const blanks = /^[ \t]|[ \t]$/g;

export function badBody(detail: string): Refusal {
  return new Refusal('bad_body', detail);
}

/** Why these bytes may not be the body that the server gets, if they may not. */
export function refusalOfTransfer(request: HttpRequest, bytes: Buffer): Refusal | undefined {
  if (request.header('upgrade') !== undefined)
    return badBody("the request is an upgrade, after which no message is checked; remove the route's upgrade_configs");
  const partial = request.header('x-envoy-auth-partial-body');
  if (partial !== undefined && partial !== 'false')
    return badBody('the proxy sent only a part of the body; set allow_partial_message: false');
  // Over forward-auth the length is that of the proxy's own call, to which the transport has held it.
  const length = request.forwardAuth ? undefined : request.header('content-length');
  if (length === undefined || (/^\d+$/.test(length ?? '') && Number(length) === bytes.length)) return undefined;
  if (bytes.length === 0) return badBody(`the request announces a body, but none came; ${proxySettings}`);
  return badBody('the body differs from its Content-Length; set allow_partial_message: false and pack_as_bytes: true');
}

/** Why a server may read the bytes as something other than UTF-8 JSON, if it may. */
export function refusalOfMediaType(request: HttpRequest): Refusal | undefined {
  const encoding = request.header('content-encoding');
  if (encoding !== undefined && encoding?.toLowerCase() !== 'identity')
    return badBody('the body has a Content-Encoding other than identity');
  const contentType = request.header('content-type') ?? '';
  if (contentType === 'application/json') return undefined;
  const [type = '', ...parameters] = contentType
    .toLowerCase()
    .replace(/[ \t]+/g, ' ')
    .split(';')
    .map((part) => part.replace(blanks, ''));
  if (!jsonType.test(type)) return badBody('the media type is not application/json or …+json');
  for (const written of parameters.filter(Boolean)) {
    const [, name, plain, quoted] = parameter.exec(written) ?? [];
    if (name === undefined) return badBody('the media type has a parameter that cannot be read');
    if (name === 'charset' && !/^utf-?8$/.test(plain ?? quoted ?? '')) return badBody('the charset is not UTF-8');
  }
  return undefined;
}
