import * as z from 'zod';
import { isMapping } from '../input/shape.ts';
import { parseAddress } from '../net/address.ts';
import type { HttpRequest, Peer } from './http-request.ts';

const text = z.string().optional();
// Only the first wrong value is reported, since a body may hold a hundred thousand.
const texts = z
  .custom<Record<string, string>>()
  .superRefine((value: unknown, context) => {
    if (!isMapping(value)) {
      context.addIssue({ code: 'invalid_type', expected: 'record', input: value });
      return;
    }
    const key = Object.keys(value).find((name) => typeof value[name] !== 'string');
    if (key !== undefined)
      context.addIssue({ code: 'invalid_type', expected: 'string', input: value[key], path: [key] });
  })
  .meta({ type: 'object', additionalProperties: { type: 'string' } })
  .optional();
const address = z
  .string()
  .refine((written) => parseAddress(written) !== undefined, 'expected an IP address such as "10.1.2.3"')
  .optional();

/** A request as a person writes it down. */
export const requestSchema = z.strictObject({
  method: z.string().min(1, 'must not be empty').optional().describe('By default GET, or POST with a body.'),
  path: z.string().min(1, 'must not be empty'),
  principal: text.describe("The client's mTLS identity."),
  address: address.describe("The client's address."),
  host: text,
  scheme: text,
  headers: texts,
  body: z.unknown().optional().describe('A string is sent as it is, and any other value as JSON.'),
  destination: text.describe("The called workload's mTLS identity."),
  destinationAddress: address,
  destinationPort: z.int().min(0).max(65_535).optional(),
  extensions: texts.describe("Envoy's context_extensions."),
  keyHolder: text.describe('As if the request carried a valid API key of this subject, such as "key:acme".'),
  routeNamespace: text.describe("The namespace in the route's metadata, as Envoy Gateway sends it."),
});

export type WrittenRequest = z.output<typeof requestSchema>;

export interface RequestDescription extends Omit<WrittenRequest, `destination${string}`> {
  readonly destination?: Partial<Peer> | undefined;
  readonly reportsPrincipals?: boolean | undefined;
}

/** Envoy generates a random one. A constant keeps offline answers repeatable. */
const generatedRequestId = '00000000-0000-4000-8000-000000000000';
const hopByHopHeaders = ['connection', 'keep-alive', 'proxy-connection', 'transfer-encoding', 'upgrade'];

/** The request that Envoy would report, if a client sent it this one. */
export function requestOf(description: RequestDescription): HttpRequest {
  const body = bytesOf(description.body);
  const method = methodOf(description);
  const { path, principal = '', address, destination } = description;
  const headers = joinHeaders(description.headers ?? {});
  const host = description.host ?? headers.get('host') ?? headers.get(':authority') ?? '';
  const scheme = description.scheme ?? schemeIn(headers);

  removeConsumedHeaders(headers);
  headers.set(':authority', host).set(':method', method).set(':path', path).set(':scheme', scheme);
  if (!headers.has('x-forwarded-proto')) headers.set('x-forwarded-proto', scheme);
  if (!headers.get('x-request-id')) headers.set('x-request-id', generatedRequestId);
  if (body) addHeadersOfBody(headers, body);

  const extensions = new Map(Object.entries(description.extensions ?? {}));
  return {
    method,
    target: path,
    host,
    scheme,
    source: { address, port: undefined, principal },
    destination: { address: destination?.address, port: destination?.port, principal: destination?.principal ?? '' },
    reportsPrincipals: description.reportsPrincipals,
    keyHolder: description.keyHolder,
    routeNamespace: description.routeNamespace,
    header: (name) => headers.get(name),
    headerNames: () => [...headers.keys()],
    body: () => body,
    extension: (name) => extensions.get(name),
    extensionNames: () => [...extensions.keys()],
  };
}

function methodOf({ method, body }: RequestDescription): string {
  return method ?? (body === undefined ? 'GET' : 'POST');
}

function addHeadersOfBody(headers: Map<string, string>, body: Buffer): void {
  if (!headers.has('content-type')) headers.set('content-type', 'application/json');
  if (!headers.has('content-length')) headers.set('content-length', String(body.length));
}

/** UTF-8 has no lone surrogate. As an escape it is still refused, where `Buffer` would replace it. */
function bytesOf(body: unknown): Buffer | undefined {
  if (body === undefined) return undefined;
  if (typeof body !== 'string') return Buffer.from(JSON.stringify(body));
  return Buffer.from(body.replace(/\p{Cs}/gu, (half) => JSON.stringify(half).slice(1, -1)));
}

function schemeIn(headers: ReadonlyMap<string, string>): string {
  const forwarded = /^https?$/.exec(headers.get('x-forwarded-proto')?.toLowerCase() ?? '')?.[0];
  return headers.get(':scheme') ?? forwarded ?? 'http';
}

function joinHeaders(written: Readonly<Record<string, string>>): Map<string, string> {
  const headers = new Map<string, string>();
  for (const [writtenName, writtenValue] of Object.entries(written)) {
    const [name, value] = [writtenName.toLowerCase(), trimBlanks(writtenValue)];
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : `${earlier},${value}`);
  }
  return headers;
}

/** HTTP drops spaces and tabs around a value. `trim` would also drop a no-break space. */
function trimBlanks(value: string): string {
  const isBlank = (at: number): boolean => value[at] === ' ' || value[at] === '\t';
  let [start, end] = [0, value.length];
  while (isBlank(start)) start++;
  while (end > start && isBlank(end - 1)) end--;
  return value.slice(start, end);
}

/** Removes what Envoy consumes under any configuration, before it asks for a check. */
function removeConsumedHeaders(headers: Map<string, string>): void {
  const tokensOf = (name: string): string[] => headers.get(name)?.toLowerCase().split(',').map(trimBlanks) ?? [];
  const connectionOptions = tokensOf('connection');
  const isUpgrade = connectionOptions.includes('upgrade') && headers.has('upgrade');
  const kept = isUpgrade ? ['te', 'connection', 'upgrade'] : ['te'];
  for (const name of ['host', ...hopByHopHeaders, ...connectionOptions]) {
    if (!kept.includes(name)) headers.delete(name);
  }
  if (tokensOf('te').includes('trailers')) headers.set('te', 'trailers');
  else headers.delete('te');
  if (headers.get('expect')?.toLowerCase() === '100-continue') headers.delete('expect');
}
