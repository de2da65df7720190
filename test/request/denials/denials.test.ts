import fc from 'fast-check';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { configSchema } from '../../../src/config/schema.ts';
import { encodeAnswer } from '../../../src/envoy/wire/check-response.ts';
import { forwardAuth } from '../../../src/forward-auth/transport.ts';
import { InputError } from '../../../src/input/problem.ts';
import type { Answer } from '../../../src/request/answer.ts';
import { Authorizer } from '../../../src/request/authorizer.ts';
import { Denials } from '../../../src/request/denials/denials.ts';
import { loadDenials } from '../../../src/request/denials/load.ts';
import { requestOf, type RequestDescription } from '../../../src/request/described-request.ts';
import { reasons } from '../../../src/request/reasons.ts';
import { scaled } from '../../support/depth.ts';
import { decodeAnswer } from '../../support/grpc.ts';
import { projectRoot } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { assemblyWith } from '../decided.ts';
import { web } from '../mapped.ts';

function denialsOf(denials: unknown, mapping: unknown = {}) {
  const config = configSchema.parse({ denials, mapping });
  return new Denials(config.denials!, config.mapping);
}

/** What Envoy is told. Only `/open` is allowed, and by default the request is `GET /orders` from `web`. */
function answersUnder(denials: unknown, mapping: unknown = {}, dryRun = false) {
  const { pipeline } = assemblyWith([policy({ resources: ['/open'] })], mapping);
  const authorizer = new Authorizer(
    { entryPoint: 'envoy', decode: requestOf, encode: encodeAnswer },
    { pipeline, denials: denialsOf(denials, mapping), dryRun, recordDecision: () => undefined, log: console },
  );
  return async (request: Partial<RequestDescription> = {}) =>
    decodeAnswer(
      await authorizer.check({ method: 'GET', path: '/orders', host: 'www.shop.example', principal: web, ...request }),
    );
}

const login = { match: { hosts: ['www.shop.example'] }, redirect: 'https://login.example/start?rd={url}' };

describe('cors', () => {
  const ask = answersUnder({ cors: { origins: ['https://*.shop.example'], credentials: true } });

  it('lets a listed origin read the denial, its id and its challenge', async () => {
    expect((await ask({ headers: { origin: 'https://a.b.shop.example' } })).headers).toMatchObject({
      'access-control-allow-origin': 'https://a.b.shop.example',
      'access-control-allow-credentials': 'true',
      'access-control-expose-headers': 'x-ketogate-decision-id, www-authenticate',
      vary: 'Origin',
    });
  });

  it.each(['https://shop.example', 'https://evil.example/.shop.example', 'https://a.shop.example:8443', 'null', ''])(
    'gives the origin %j only Vary',
    async (origin) => {
      const { headers } = await ask({ headers: { origin } });
      expect(Object.keys(headers)).toEqual(['content-type', 'x-ketogate-decision-id', 'vary']);
    },
  );

  it('answers a lone * with *, and adds to the Vary of a response', async () => {
    const any = answersUnder({ cors: { origins: ['*'] }, responses: [{ headers: { Vary: 'Accept' } }] });
    const { headers } = await any({ headers: { origin: 'https://blog.example' } });
    expect(headers).toMatchObject({ 'access-control-allow-origin': '*', vary: 'Accept, Origin' });
    expect(headers).not.toHaveProperty('access-control-allow-credentials');
  });
});

describe('responses', () => {
  const accept = (value: string) => ({ headers: { accept: value } });

  it.each<[object, Partial<RequestDescription>, boolean]>([
    [{ reasons: ['no_match'] }, {}, true],
    [{ reasons: ['no_match'] }, { principal: '' }, false],
    [{ accepts: 'text/html' }, accept('application/xml, Text/HTML ;q=0.9'), true],
    [{ accepts: 'text/html' }, accept('*/*, text/*'), false],
    [{ accepts: 'text/html' }, accept('text/html;q=0'), false],
    [{ accepts: 'text/html' }, {}, false],
    [{ hosts: ['*.shop.example'] }, { host: 'WWW.shop.example:8443' }, true],
    [{ hosts: ['*.shop.example'] }, { host: 'evil.example/.shop.example' }, false],
    [{ paths: ['/internal/**'] }, { path: '/%69nternal/a?b' }, true],
    [{ paths: ['/internal/**'] }, { path: '/orders?/internal/a' }, false],
    [{ namespaces: ['shop'] }, { extensions: { namespace: 'shop' } }, true],
    [{ namespaces: ['shop'] }, {}, false],
    [{ paths: ['/orders'], namespaces: ['shop'] }, {}, false],
  ])('%j matches %j: %s', async (match, request, matches) => {
    expect((await answersUnder({ responses: [{ match, status: 404 }] })(request)).status).toBe(matches ? 404 : 403);
  });

  it('takes the first match alone, and puts its status into the default body', async () => {
    const { status, headers, body, id } = await answersUnder({
      responses: [{ status: 404 }, { status: 410, headers: { a: 'b' } }],
    })();
    expect([status, headers.a]).toEqual([404, undefined]);
    expect(JSON.parse(body!)).toEqual({ error: { code: 404, status: 'Not Found', reason: 'no_match', id } });
  });

  it('fills the reason and the id into headers and a body of any Unicode', async () => {
    const response = {
      headers: { 'Content-Type': 'application/problem+json', 'x-why': '{reason}' },
      json: { title: '拒否 🚫 "{reason}"', of: [{ instance: '{id}' }] },
    };
    const { headers, body, id } = await answersUnder({ responses: [response] })();
    expect(headers).toEqual({
      'content-type': 'application/problem+json',
      'x-ketogate-decision-id': id,
      'x-why': 'no_match',
    });
    expect(JSON.parse(body!)).toEqual({ title: '拒否 🚫 "no_match"', of: [{ instance: id }] });
  });

  it('leaves alone what is allowed, or let through by dry-run', async () => {
    const denials = { cors: { origins: ['*'] }, responses: [{ status: 404 }] };
    const request = { headers: { origin: 'https://blog.example' } };
    for (const answer of [
      await answersUnder(denials)({ ...request, path: '/open' }),
      await answersUnder(denials, {}, true)(request),
    ]) {
      expect([answer.code, answer.headers.vary]).toEqual([0, undefined]);
    }
  });

  it('do not apply on an MCP route, though cors does', async () => {
    const ask = answersUnder(
      { cors: { origins: ['*'] }, responses: [{ status: 404, json: {} }] },
      { routes: [{ path: '/mcp', body: 'mcp' }] },
    );
    const { status, headers, body } = await ask({
      method: 'POST',
      path: '/mcp',
      headers: { origin: 'https://blog.example' },
      body: '{"jsonrpc":"2.0","id":7,"method":"tools/list"}',
    });
    expect([status, headers['access-control-allow-origin'], JSON.parse(body!).id]).toEqual([403, '*', 7]);
  });
});

describe('a redirect', () => {
  const jwt = { issuer: 'https://id.example', audiences: ['shop'], tokenFrom: [{ query: 'access_token' }] };
  const ask = answersUnder({ responses: [login, { status: 404 }] }, { identity: [{ jwt }], routes: [] });
  const wayBack = async (request: Partial<RequestDescription>) => {
    const location = new URL((await ask({ scheme: 'https', ...request })).headers.location!);
    expect([location.origin, [...location.searchParams.keys()]]).toEqual(['https://login.example', ['rd']]);
    return location.searchParams.get('rd');
  };

  it('is a 302 for GET and HEAD, and other methods and hosts go on to the next entry', async () => {
    const requests = [{}, { method: 'HEAD' }, { method: 'POST' }, { host: 'evil.example' }];
    expect(await Promise.all(requests.map(async (request) => (await ask(request)).status))).toEqual([
      302, 302, 404, 404,
    ]);
  });

  it.each([
    ['/caf%C3%A9?a=1&b={id}', '/caf%C3%A9?a=1&b={id}'],
    ['/a?access_token=x&page=2&access%5Ftoken=y', '/a?page=2'],
    ['/a?access_token=x', '/a'],
    ['@evil.example', '/'],
    [`/a?${'b'.repeat(4000)}`, '/a'],
    [`/${'b'.repeat(4000)}`, '/'],
  ])('leads back to the URL without its token, and within a length that proxies take (%#)', async (path, expected) => {
    expect(await wayBack({ path })).toBe(`https://www.shop.example${expected}`);
  });

  it("keeps the port, but not a scheme of the client's own", async () => {
    expect(await wayBack({ scheme: 'javascript', host: 'www.shop.example:8443' })).toBe(
      'https://www.shop.example:8443/orders',
    );
  });
});

it.each<[object, string]>([
  [{ cors: { origins: ['*'], credentials: true } }, 'denials.cors.origins[0]: with credentials'],
  [{ cors: { origins: ['https://*'], credentials: true } }, 'with credentials'],
  [{ cors: { origins: ['https://*shop.example'] } }, 'is not an origin'],
  [{ cors: { origins: ['https://shop.example/'] } }, 'is not an origin'],
  [{ responses: [{ redirect: login.redirect }] }, 'denials.responses[0].redirect: {url} needs match.hosts'],
  [{ responses: [{ ...login, match: { hosts: ['*'] } }] }, 'needs match.hosts'],
  [{ responses: [{ ...login, redirect: 'https://{url}' }] }, 'no placeholder in its host'],
  [{ responses: [{ ...login, status: 404 }] }, 'always a 302'],
  [{ responses: [{ status: 200 }] }, 'from 400 to 499'],
  [{ responses: [{ status: 500 }] }, 'from 400 to 499'],
  [{ responses: [{ json: { at: '{url}' } }] }, '"{url}" is no placeholder here'],
  [{ responses: [{ headers: { a: '{path}' } }] }, '"{path}" is no placeholder here'],
  [{ responses: [{ headers: { a: 'b\r\nc: d' } }] }, 'one line of ASCII'],
  [{ responses: [{ headers: { ':status': '200' } }] }, 'is not the name of a header'],
  [{ responses: [{ headers: { 'X-Accel-Redirect': '/open' } }] }, 'is reserved'],
  [{ responses: [{ headers: { 'content-length': '0' } }] }, 'is reserved'],
  [{ responses: [{ match: { reasons: ['not_ready'] } }] }, 'cannot be changed'],
  [{ responses: [{ match: { reasons: ['no_mach'] } }] }, 'did you mean "no_match"'],
  [{ responses: [{ match: { accepts: '*/*' } }] }, 'without wildcards'],
  [{ responses: [{ match: { hosts: ['shop.example:80'] } }] }, 'has a port'],
])('refuses %j', (denials, message) => {
  expect(() => denialsOf(denials)).toThrow(message);
});

it('has nothing to load without denials in the config', async () => {
  expect(await loadDenials(configSchema.parse({}))).toBeUndefined();
  const source = join(projectRoot, 'src');
  const eagerImport = /^import (?!type ).*\/denials\/(denials|cors|match|response|original-url)\.ts'/m;
  const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'));
  expect(files.filter((file) => eagerImport.test(readFileSync(join(source, file), 'utf8')))).toEqual([]);
});

it('turns no denial into a 2xx or a 5xx and leaves not_ready alone, under any config and on any transport', () => {
  const some = <Shape extends object>(shape: { [Key in keyof Shape]: fc.Arbitrary<Shape[Key]> }) =>
    fc.record(shape, { requiredKeys: [], noNullPrototype: true });
  const response = fc.oneof(
    some({
      match: some({ reasons: fc.subarray([...reasons], { minLength: 1, maxLength: 3 }), paths: fc.constant(['/**']) }),
      status: fc.oneof(fc.integer({ min: 390, max: 510 }), fc.constantFrom(200, 204, 302, 401, 403)),
      headers: fc.dictionary(fc.constantFrom('status', 'location', 'a', ':status'), fc.constantFrom('200', '{id}'), {
        maxKeys: 1,
      }),
      json: fc.jsonValue({ maxDepth: 1 }),
    }),
    fc.constant(login),
  );
  const configs = some({ cors: fc.constant({ origins: ['*'] }), responses: fc.array(response, { maxLength: 2 }) });
  const call: any = { headersDistinct: { host: ['a'], 'x-original-url': ['/'], 'x-original-method': ['GET'] } };
  const transports = {
    grpc: (answer: Answer) => decodeAnswer(encodeAnswer(answer)),
    ...Object.fromEntries(
      (['envoy', 'nginx', 'forwarded'] as const).map((dialect) => {
        const { encode } = forwardAuth({ dialect, host: '', port: 0, trustIdentityHeader: false });
        return [dialect, (answer: Answer) => encode(answer, call)];
      }),
    ),
  };
  const seen = new Set<unknown>();
  fc.assert(
    fc.property(configs, fc.constantFrom('GET', 'POST'), fc.constantFrom(...reasons), (config, method, anyReason) => {
      let denials: Denials;
      try {
        denials = denialsOf(config);
      } catch (error) {
        fc.pre(!(error instanceof InputError) && configSchema.safeParse({ denials: config }).success);
        throw error;
      }
      const request = requestOf({
        method,
        path: '/a',
        host: 'www.shop.example',
        headers: { origin: 'https://a.example' },
      });
      for (const reason of [anyReason, 'not_ready'] as const) {
        const plain = { id: 'id', reason, letIn: false };
        const custom = denials.customize({ id: 'id', reason, namespace: 'shop', request });
        for (const [name, encode] of Object.entries(transports)) {
          const answer = encode({ ...plain, custom });
          seen.add(answer.status);
          if (reason === 'not_ready') expect(answer).toEqual(encode(plain));
          else expect(String(answer.status)).toMatch(name === 'nginx' ? /^40[13]$/ : /^(302|4\d\d)$/);
          if (name === 'grpc') expect(answer.code).not.toBe(0);
        }
      }
    }),
    { numRuns: scaled(1000) },
  );
  expect(seen).toContain(302);
});
