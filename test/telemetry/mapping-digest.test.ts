import { expect, test } from 'vitest';
import { mappingSchema } from '../../src/config/mapping.ts';
import { digestOf } from '../../src/telemetry/mapping-digest.ts';

const digest = (written: object) => digestOf(mappingSchema.parse(written));
const jwt = { issuer: 'https://login.example', audiences: ['shop'], groups: [{ claim: 'groups' }] };
const everything = {
  identity: [{ jwt }],
  namespaces: ['routeMetadata'],
  resource: '{segments}',
  action: 'a',
  trustedHops: 1,
  trustedProxies: ['10.0.0.0/8', '192.0.2.0/24'],
  path: { allow: ['semicolon', 'doubleSlash'], lowercase: true },
  routes: [{ path: '/a', actions: { GET: 'read', PUT: 'write' } }],
};

test.each(Object.keys(mappingSchema.shape))('mapping.%s is part of the digest', (key) => {
  expect(digest({ ...everything, [key]: undefined })).not.toBe(digest(everything));
});

test('a mapping that is only written otherwise, or has its keys elsewhere, has the same digest', () => {
  expect(digest({ identity: ['principal'], resource: '{path}' })).toBe('default');
  expect(
    digest({
      ...everything,
      identity: [{ jwt: { ...jwt, jwks: 'keys.json', claim: 'sub' } }],
      trustedProxies: everything.trustedProxies.toReversed(),
      path: { lowercase: true, allow: ['doubleSlash', 'semicolon'] },
      routes: [{ actions: { PUT: 'write', GET: 'read' }, path: '/a', public: false }],
    }),
  ).toBe(digest(everything));
});

test('the digest stays as stored logs have it, or replay would find them undetermined', () => {
  expect(digest(everything)).toMatchInlineSnapshot(
    `"routes=0c56c816&allow=doubleSlash.semicolon&lowercase=true&namespaces=dec61035&identity=80e04a10&groups=0f220ee9&proxies=4f0c4a63"`,
  );
});

test('keys and opaque tokens count, but not where their files are', () => {
  const endpoint = { url: 'https://id.example/', clientId: 'a', clientSecretFile: 'a', audiences: ['shop'] };
  const of = (apiKey: object, introspection: object) =>
    digest({ identity: [{ apiKey: { file: 'a', ...apiKey } }, { introspection: { ...endpoint, ...introspection } }] });
  expect(of({ file: 'b' }, { clientSecretFile: 'b', cacheFor: '1s' })).toBe(of({}, {}));
  expect(of({ prefix: 'partner:' }, {})).not.toBe(of({}, {}));
  expect(of({}, { audiences: ['blog'] })).not.toBe(of({}, {}));
  expect(of({}, { groups: [{ claim: 'scope' }] })).toMatch(`${of({}, {})}&groups=`);
});
