import { createHash } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ApiKeyFile } from '../../../src/request/identity/api-key-file.ts';
import { keySetOf, issuerName, signingKey } from '../../support/issuer.ts';
import { ketogate } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { checkOf, field, map, mapperOf, web } from '../mapped.ts';

const entry = (name: string, key: string, more = {}) => ({
  name,
  sha256: createHash('sha256').update(key).digest('hex'),
  ...more,
});
const fileOf = (content: unknown) => join(scratchFolder({ 'keys.yaml': content }), 'keys.yaml');
const withKey = (key: string) => ({ headers: { 'x-api-key': key } });
const acme = { keys: [entry('acme', 'one', { groups: ['partners'] })] };

async function started(identity: unknown[], options = {}) {
  const mapper = mapperOf({ identity }, options);
  onTestFinished(() => mapper.stop());
  await mapper.start();
  return mapper;
}

it('names the holder of each valid key, and lets no other key fall through', async () => {
  const keys = [
    ...acme.keys,
    entry('acme', 'two', { expiresAt: '2100-01-01T00:00:00Z' }),
    entry('old', 'three', { expiresAt: '2020-01-01T00:00:00Z' }),
  ];
  const mapper = await started([{ apiKey: { file: fileOf({ keys }) } }, 'principal']);
  expect(await checkOf(mapper, withKey('one'))).toMatchObject({ subject: 'key:acme', groups: ['group:partners'] });
  expect(await checkOf(mapper, withKey('two'))).toMatchObject({ subject: 'key:acme', groups: undefined });
  for (const key of ['three', 'One', 'one,two', keys[0]!.sha256, 'x'.repeat(20_000)]) {
    const mapped = await map(mapper, withKey(key));
    expect(mapped).toMatchObject({ refusal: { reason: 'bad_token', detail: expect.not.stringContaining(key) } });
  }
  expect(await field('subject', mapper)).toBe(web);
  expect(mapper.identities.headerNames).toEqual(['x-api-key']);
});

it('follows tokenFrom, prefix and namespaces, and looks in each file that shares the place', async () => {
  const tokenFrom = [{ query: 'key' }];
  const other = { keys: [entry('blog', 'two')] };
  const mapper = await started([
    { apiKey: { file: fileOf(acme), tokenFrom, prefix: 'partner:' } },
    { apiKey: { file: fileOf(other), tokenFrom, namespaces: ['blog'] } },
    'principal',
  ]);
  expect(await field('subject', mapper, { path: '/?key=one' })).toBe('partner:acme');
  expect(await field('subject', mapper, withKey('one'))).toBe(web);
  expect(await field('subject', mapper, { path: '/?key=two' })).toBe('bad_token');
  expect(await field('subject', mapper, { path: '/?key=two', extensions: { namespace: 'blog' } })).toBe('key:blog');
  expect(mapper.identities.verify('apiKey', 'two', 'blog')).toMatchObject({ subject: 'key:blog' });
  expect(mapper.identities.verify('apiKey', 'two', 'shop')).toMatchObject({ reason: 'bad_token' });
  expect(mapper.identities.verify('token', 'one', 'shop')).toMatchObject({ reason: 'bad_token' });
});

it('shares the authorization header with a jwt source, in either order', async () => {
  const key = await signingKey('a');
  const sources = [
    { jwt: { issuer: issuerName, audiences: ['shop'], jwks: fileOf(keySetOf(key)) } },
    { apiKey: { file: fileOf(acme), tokenFrom: [{ header: 'authorization' }] } },
  ];
  for (const identity of [sources, sources.toReversed()]) {
    const mapper = await started([...identity, 'principal']);
    const subjects = ['one', await key.sign(), 'two', 'a.b.c'].map((token) =>
      field('subject', mapper, { headers: { authorization: `Bearer ${token}` } }),
    );
    expect(await Promise.all(subjects)).toEqual(['key:acme', 'user:maria', 'bad_token', 'bad_token']);
  }
});

it('refuses a config in which a user could pass for a group of a key', () => {
  const identity = [{ apiKey: { file: 'keys.yaml' } }, { header: { name: 'x-user', prefix: '' } }];
  expect(() => mapperOf({ identity, trustedProxies: ['10.0.0.0/8'] })).toThrow('could pass for a group');
});

describe('the file', () => {
  it.each(['keys: []', 'keys:', '', '# none\n', undefined])('revokes all keys when it becomes %j', async (content) => {
    const path = fileOf(acme);
    const file = new ApiKeyFile(path);
    await file.load();
    expect(file.keys.size).toBe(1);
    if (content === undefined) rmSync(path);
    else writeFileSync(path, content);
    await file.load();
    expect([file.keys.size, file.failure]).toEqual([0, undefined]);
  });

  const pasted = `ketogate_${'5e'.repeat(32)}`;
  it.each([
    ['keys: [', 'keys.yaml:1'],
    ['kyes: []', 'did you mean "keys"'],
    ['keys: [hunter2]', 'expected a mapping'],
    [`keys: [{ ${pasted} }]`, 'unknown field'],
    ['keys: [{ name: a, sha256: hunter2 }]', '64 hex digits'],
    [{ keys: [entry('a', 'one', { expiresAt: '2027-06-01' })] }, 'RFC 3339'],
    [{ keys: [entry('a', 'one'), entry('b', 'one')] }, 'also the digest of "a"'],
  ])('stops start-up if it is %j, and shows no key', async (content, cause) => {
    const { message } = await started([{ apiKey: { file: fileOf(content) } }]).catch((error) => error);
    expect(message).toContain(cause);
    expect(message).not.toMatch(/hunter2|5e5e/);
  });

  it('keeps the last good keys while it is broken, says so, and is followed on', async () => {
    const file = fileOf(acme);
    const warnings: unknown[] = [];
    const mapper = await started([{ apiKey: { file } }], { log: { warn: (fields: unknown) => warnings.push(fields) } });
    writeFileSync(file, 'keys: [');
    await eventually(() => expect(warnings).toMatchObject([{ file }]));
    expect(mapper.identities.brokenKeyFiles()).toEqual({ [file]: true });
    expect(await field('subject', mapper, withKey('one'))).toBe('key:acme');
    writeFileSync(file, 'keys:');
    await eventually(async () => expect(await field('subject', mapper, withKey('one'))).toBe('bad_token'));
    expect(mapper.identities.brokenKeyFiles()).toEqual({ [file]: false });
  });
});

describe('the commands', () => {
  const when = 'request.headers["x-api-key"] == "other"';
  const files = {
    'config.yaml': { mapping: { identity: [{ apiKey: { file: 'keys.yaml' } }] } },
    'policies.yaml': [
      policy({ flavor: 'path', subjects: ['group:partners'], resources: ['/orders'], actions: ['GET'] }),
      policy({ flavor: 'path', subjects: ['key:acme'], resources: ['/own'], actions: ['GET'] }),
      policy({ flavor: 'path', subjects: ['**'], resources: ['/when'], actions: ['GET'], when }),
      policy({
        flavor: 'path',
        subjects: ['**'],
        resources: ['/when'],
        actions: ['GET'],
        conditions: [{ key: 'header.x-api-key', type: 'StringEqualCondition', options: { equals: 'other' } }],
      }),
    ]
      .map((object) => JSON.stringify(manifestOf(object)))
      .join('\n---\n'),
  };
  const check = (cwd: string, ...args: string[]) =>
    ketogate(['check', '-c', 'config.yaml', '--policies', 'policies.yaml', ...args], { cwd });

  it('key prints a new key once, and an entry by which it works and is never shown', async () => {
    const { stdout } = await ketogate(['key', 'a: #"b', '--group', 'partners', '--expires-at', '2100-01-01T00:00:00Z']);
    const [key, ...repeats] = stdout.match(/ketogate_[\da-f]{64}/g)!;
    expect(repeats).toEqual([]);
    expect((await ketogate(['key', 'acme'])).stdout).not.toContain(key);
    const cwd = scratchFolder({ ...files, 'keys.yaml': `keys:\n${/^ +- .*/m.exec(stdout)![0]}` });
    expect((await check(cwd, '--path', '/orders', '--header', `x-api-key: ${key}`)).code).toBe(0);
    for (const flags of [[], ['--json']]) {
      const explained = await check(cwd, '--path', '/when', '--header', `x-api-key: ${key}`, '--explain', ...flags);
      expect(explained).toMatchObject({ code: 1, stdout: expect.not.stringContaining(key.slice(9, 25)) });
    }
  });

  it('key refuses what the file would', async () => {
    expect(await ketogate(['key', 'acme', '--expires-at', 'soon'])).toMatchObject({ code: 1, stdout: '' });
  });

  it('check takes a holder on trust, without the file', async () => {
    const cwd = scratchFolder(files);
    expect((await check(cwd, '--path', '/own', '--key-holder', 'key:acme')).code).toBe(0);
    expect((await check(cwd, '--path', '/own', '--key-holder', 'acme', '--explain')).stdout).toContain('bad_token');
  });
});
