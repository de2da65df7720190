import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../../src/input/problem.ts';
import type { PolicySpec } from '../../../src/policy/model.ts';
import { scaled } from '../../support/depth.ts';
import { engineWith, policy } from '../../support/objects.ts';
import { checkOf, field, mapperOf, orders } from '../mapped.ts';

const allow = ['encodedSlash', 'doubleSlash', 'semicolon'];

describe('templates', () => {
  it.each([
    ['{segments}', '/blog_posts/2', 'blog_posts:2'],
    ['{segments}', '/blog_posts/2/', 'blog_posts:2'],
    ['{segments}', '/blog_posts:2', 'blog_posts%3A2'],
    ['{segments}', '/blog_posts%253A2', 'blog_posts%253A2'],
    ['{segments}', '/', ''],
    ['{destination}:{path}', '/a:b', 'orders:/a:b'],
    ['{method} {host}{path}', '/$&', 'GET shop.example/$&'],
  ])('%s makes of %s: %j', async (resource, path, expected) => {
    const request = { path, host: 'Shop.Example.:443', destination: orders };
    expect(await field('resource', mapperOf({ resource }), request)).toBe(expected);
  });

  it.each([
    ['[::1]:80', '[%3A%3A1]'],
    ['10.0.0.1:80', '10.0.0.1'],
    ['a:b:80', 'bad_request'],
    ['a/admin', 'bad_request'],
    ['shop..', 'bad_request'],
    ['\u212aey', 'bad_request'],
    ['', 'bad_request'],
  ])('{host} of %j is %s', async (host, expected) => {
    expect(await field('resource', mapperOf({ resource: '{host}' }), { host })).toBe(expected);
  });

  it('refuse a request that has no {destination}', async () => {
    expect(await field('resource', mapperOf({ resource: '{destination}:{path}' }))).toBe('no_destination');
  });

  it('of any text are a named mistake, or can be filled', async () => {
    const piece = fc.constantFrom('{', '}', '{path}', '{1}', '{2}', '{0}', 'path', ':', '{__proto__}', '$&', '\n');
    const templates = fc.array(piece, { minLength: 1, maxLength: 6 }).map((pieces) => pieces.join(''));
    const property = fc.asyncProperty(templates, async (resource) => {
      const filled = resource.replaceAll('{path}', '/x').replaceAll('{1}', 'x');
      const compile = () => mapperOf({ routes: [{ path: '/*', resource }] });
      if (/[{}]/.test(filled)) expect(compile).toThrow(InputError);
      else expect(await field('resource', compile(), { path: '/x' })).toBe(filled);
    });
    await fc.assert(property, { seed: 5, numRuns: scaled(1000) });
  });
});

describe('routes', () => {
  const mapper = mapperOf({
    routes: [
      { path: '/healthz', public: true, namespaces: ['shop'] },
      { path: '/posts/new', resource: 'drafts', action: 'write' },
      { path: '/posts/*', resource: 'posts:{1}', actions: { GET: 'read', PUT: 'modify' } },
      { path: '/rpc/*', action: '{1}' },
    ],
  });

  it('are tried in order, and the defaults fill in what they leave out', async () => {
    expect(await checkOf(mapper, { path: '/posts/new' })).toMatchObject({ resource: 'drafts', action: 'write' });
    expect(await checkOf(mapper, { path: '/posts/2/' })).toMatchObject({ resource: 'posts:2', action: 'read' });
    expect(await checkOf(mapper, { path: '/rpc/sum' })).toMatchObject({ resource: '/rpc/sum', action: 'sum' });
    expect(await checkOf(mapper, { path: '/other' })).toMatchObject({ resource: '/other', action: 'GET' });
  });

  it('escape a colon in a capture', async () => {
    expect(await field('resource', mapper, { path: '/posts/2%3aedit' })).toBe('posts:2%3Aedit');
  });

  it.each(['DELETE', 'HEAD', 'get', 'constructor', ''])(
    'deny the method %j that actions leaves out',
    async (method) => {
      expect(await field('action', mapper, { path: '/posts/2', method })).toBe('no_action');
    },
  );

  it('are public without an identity, in their namespaces only, and for canonical paths only', async () => {
    const nobody = { principal: '', destination: orders };
    expect(await field('resource', mapper, { ...nobody, path: '/healthz?x' })).toBe('public');
    expect(await field('resource', mapper, { ...nobody, path: '/admin/../healthz' })).toBe('bad_path');
    expect(await field('resource', mapper, { principal: '', path: '/healthz' })).toBe('no_identity');
  });

  it.each([
    ['/admin;x', 'bad_path'],
    ['//admin', 'bad_path'],
    ['/admin%2Fusers', 'bad_path'],
    ['/adm%C4%B1n', 'bad_path'],
    ['/secret;.css', 'bad_path'],
    ['/secret%2Fa.css', 'bad_path'],
    ['/static/a;v=1', 'public'],
    ['/ADMIN/a;v=1', 'admin'],
    ['/other;x', '/other;x'],
  ])('cannot be dodged or entered by another reading of %s', async (path, expected) => {
    const routes = [
      { path: '/admin/**', resource: 'admin' },
      { path: '/*.css', public: true },
      { path: '/static/**', public: true },
    ];
    expect(await field('resource', mapperOf({ path: { allow, lowercase: true }, routes }), { path })).toBe(expected);
  });
});

describe('a deny', () => {
  async function reason(mapping: object, deny: Partial<PolicySpec>, path: string) {
    const engine = engineWith([policy(), policy({ effect: 'deny', ...deny })]);
    return engine.decide(await checkOf(mapperOf(mapping), { path, destination: orders })).reason;
  }

  it.each([
    [{}, '/admin', '/admin/'],
    [{}, '/admin/*', '/admin/a:b'],
    [{}, '/*/keys', '/a:b/keys/'],
    [{ resource: '{destination}:{path}' }, 'orders:/admin', '/admin/'],
    [{ resource: '{destination}:{path}' }, 'orders:/admin/*', '/admin/a:b'],
    [{ resource: '{path}:{method}' }, '/admin:GET', '/admin/'],
    [{ resource: '{segments}' }, 'admin:*', '/admin/a:b/'],
    [{ routes: [{ path: '/admin/**', resource: 'x:{path}' }] }, 'x:/admin', '/admin/'],
    [{ path: { lowercase: true } }, '/users', '/U%C5%BFERS/'],
    [{ path: { lowercase: true } }, '/admin', '/ADM%C4%B0N'],
    [{ path: { allow } }, '/admin/keys', '//admin;a%2Fb//keys;c/'],
    [{ path: { allow }, resource: '{segments}' }, 'admin:keys', '/admin%2Fkeys'],
    [{ path: { allow }, routes: [{ path: '/posts/*', resource: 'posts:{1}' }] }, 'posts:2', '/posts/2;x'],
  ])('under %j on %s holds for %s', async (mapping, resource, path) => {
    expect(await reason(mapping, { resources: [resource] }, path)).toBe('explicit_deny');
    expect(await reason(mapping, { resources: [resource] }, '/elsewhere/')).toBe('allowed');
  });

  it('holds for the action of the later route that a server could take the path for', async () => {
    const routes = [{ path: '/repos/*' }, { path: '/repos/*/keys', resource: 'keys:{1}', action: 'reveal' }];
    const deny = { resources: ['keys:*'], actions: ['reveal'] };
    expect(await reason({ path: { allow }, routes }, deny, '/repos/a%2Fkeys')).toBe('explicit_deny');
  });

  it('is the only effect that other spellings have', async () => {
    const engine = engineWith([policy({ resources: ['/admin', '/files/*'] })]);
    for (const path of ['/admin/', '/files/a:b']) {
      expect(engine.decide(await checkOf(mapperOf(), { path })).reason).toBe('no_match');
    }
  });
});
