import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CheckRequest } from '../../../src/envoy/wire/check-request.ts';
import { decodeRequest } from '../../../src/forward-auth/decode.ts';
import { Budget } from '../../../src/pacing/budget.ts';
import { attributes, requestKeys } from '../../../src/policy/attributes.ts';
import { respell } from '../../../src/policy/check.ts';
import { attributeOf, domainOf } from '../../../src/policy/formula/domains.ts';
import { operand, typeOf, valueOf } from '../../../src/policy/formula/operand.ts';
import { Refusal } from '../../../src/request/refusal.ts';
import { mapperOf } from '../../request/mapped.ts';
import { scaled } from '../../support/depth.ts';
import { encodeCheck } from '../../support/grpc.ts';

const strict = { allow: [], lowercase: false };

function isIn(domain, value): boolean {
  const has = (text) => (language) => language.matches(text, new Budget(Infinity));
  const texts = [value].flat().filter((item) => typeof item === 'string');
  return (
    domain.types.includes(typeOf(value)) &&
    texts.every((text) => domain.always.every(has(text)) && !domain.never.some(has(text)))
  );
}

const keys = [...requestKeys, 'header.X-A', 'header.te', 'ext.a', 'other'];
const operands = [
  ...attributes.filter(({ type }) => type).map(({ name }) => operand('request', name)),
  ...keys.flatMap((key) => [operand('context', key), operand('address', key)]),
  ...['hosts', 'ports', 'serviceAccounts'].map((name) => operand('target', name)),
  ...['x-a', 'X-A', 'te'].map((name) => operand('request', 'headers', name)),
  operand('request', 'segments', 1),
  operand('request', 'query', 'a'),
  operand('request', 'query', 'a', 0),
];

const joined = (...pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((all) => all.join(''));
const anyText = fc.string({ unit: 'grapheme', maxLength: 3 }).filter((text) => !text.includes('\ufffd'));
const pathPieces = 'a F É İ ſ ﬀ / / / . ; ;x : %2 %2F %2f %252F %25 %2e %20 %3F %23 %0a %C2%85 %5c %46 ?a=1 ?%';
const peer = fc.record({
  address: fc.option(fc.oneof(fc.ipV4(), anyText), { nil: undefined }),
  port: fc.option(fc.nat(70_000), { nil: undefined }),
  principal: fc.oneof(
    anyText,
    joined('a', 'B', '.', '/').map((name) => `spiffe://c/ns/shop/sa/${name}`),
  ),
});
const sentRequests = fc.record({
  method: fc.constantFrom('GET', 'GET', 'M-SEARCH', 'A_1', 'get', ''),
  path: joined(...pathPieces.split(' ')).map((rest) => `/${rest}`),
  host: joined('a', 'B', '_', '-', '.', '.', ':80', '[::A]', 'é'),
  scheme: anyText,
  header: anyText,
  source: peer,
  destination: peer,
});

function overGrpc({ header, source, ...sent }) {
  return new CheckRequest(encodeCheck({ ...sent, ...source, headers: { 'X-A': header }, extensions: { a: header } }));
}

function overForwardAuth({ method, path, host, scheme, header, source }) {
  const headers = Object.entries({ method, uri: path, host, proto: scheme, for: source.address ?? '' })
    .map(([name, value]) => [`x-forwarded-${name}`, value])
    .concat([['x-a', header]])
    .map(([name, value]) => [name, [Buffer.from(value).toString('latin1')]]);
  const call = { headersDistinct: Object.fromEntries(headers), socket: { remoteAddress: '10.0.0.1', remotePort: 1 } };
  return decodeRequest(call as any, { dialect: 'forwarded' } as any, () => false);
}

describe('the exact domain', () => {
  it.each([
    [[]],
    [['encodedSlash']],
    [['doubleEncodedSlash']],
    [['doubleSlash']],
    [['semicolon']],
    [['encodedSlash', 'doubleEncodedSlash', 'doubleSlash', 'semicolon']],
  ])('holds every value that the mapper gives, in every spelling, where path.allow is %j', async (allow: any) => {
    for (const lowercase of [false, true]) {
      const path = { allow, lowercase };
      const mapper = mapperOf({ path, trustedHops: 1, trustedProxies: ['10.0.0.0/8'] });
      const domains = operands.map((each) => domainOf(each, path, 'exact'));
      const requests = fc
        .sample(sentRequests, { seed: 3, numRuns: scaled(200, { least: 50 }) })
        .flatMap((sent) => [overGrpc(sent), overForwardAuth(sent)]);
      const checks = [];
      for (const request of requests) {
        const mapped = request instanceof Refusal ? undefined : await mapper.map(request);
        if (mapped?.kind !== 'check') continue;
        checks.push(mapped.check, ...(mapped.check.spellings ?? []).map((each) => respell(mapped.check, each)));
      }
      const outside = checks.flatMap((check) =>
        operands.map((each) => [each, valueOf(each, check, [])]).filter(([, value], at) => !isIn(domains[at], value)),
      );
      expect(outside).toEqual([]);
      expect(checks.length).toBeGreaterThan(scaled(30));
    }
  });

  it('has only languages whose automata are exact', () => {
    const domains = operands.map((each) => domainOf(each, { allow: [], lowercase: true }, 'exact'));
    expect(domains.flatMap(({ always, never }) => [...always, ...never]).filter(({ isExact }) => !isExact)).toEqual([]);
  });
});

it.each([
  [operand('request', 'method'), 'delete', false, false],
  [operand('context', 'host'), 'Admin.example', false, false],
  [operand('request', 'host'), 'admin.example:443', false, false],
  [operand('request', 'path'), '/pay%20roll', true, false],
  [operand('request', 'path'), '/a?b', true, false],
  [operand('request', 'path'), '/a%2Fb', false, false],
  [operand('request', 'path'), '/Pay roll/100%', true, true],
  [operand('request', 'segments', 0), 'a/b', false, false],
  [operand('request', 'headers', 'X-Debug'), '1', false, false],
  [operand('context', 'header.X-Debug'), '1', true, true],
  [operand('context', 'destinationPort'), '080', false, false],
  [operand('context', 'remoteIPAddress'), '10.0.0.0/8', true, false],
  [operand('context', 'scheme'), 'HTTPS', true, false],
])('%j being %j is possible: %s, and likely: %s', (value, text, ...expected) => {
  expect((['exact', 'likely'] as const).map((how) => isIn(domainOf(value, strict, how), text))).toEqual(expected);
});

it('finds one attribute however it is written', () => {
  const hosts = [operand('request', 'host'), operand('context', 'host'), operand('target', 'hosts')];
  expect(hosts.map((each) => attributeOf(each)?.name)).toEqual(['host', 'host', 'host']);
  expect(attributeOf(operand('address', 'clientIP'))?.name).toBe('address');
  expect(attributeOf(operand('context', 'claim.host'))).toBeUndefined();
});
