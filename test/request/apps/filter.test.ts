import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { causeToSkip } from '../../../src/rollout/suggest/select.ts';
import { instance } from '../../rest/instance.ts';
import { parsed, replayerWith } from '../../rollout/logs.ts';
import { scaled } from '../../support/depth.ts';
import { policy, role } from '../../support/objects.ts';
import { logLineOf } from './log-line.ts';

const asked = { subject: 'maria', action: 'read' };
const objects = [
  role({ id: 'staff', members: ['group:a'] }),
  policy({ id: 'docs', subjects: ['staff'], resources: ['doc:*'] }),
  policy({ id: 'own', subjects: ['maria'], when: 'resource == context.own || resource == claims.home' }),
  policy({ id: 'secret', effect: 'deny', resources: ['doc:secret'] }),
];

it('keeps just what single checks allow, in the given order', async () => {
  const { call } = await instance({ objects });
  const resource = fc.constantFrom('doc:1', 'doc:2', 'doc:secret', 'x', 'y', '');
  const question = fc.record({
    groups: fc.subarray(['group:a', 'group:b']),
    context: fc.record({ own: resource }),
    claims: fc.record({ home: resource }),
    resources: fc.array(resource, { maxLength: 6 }),
  });
  for (const { resources, ...caller } of fc.sample(question, { seed: 1, numRuns: scaled(100) })) {
    const allowed = [];
    for (const resource of resources)
      if ((await call('POST /v1/check', { ...asked, ...caller, resource })).body.allowed) allowed.push(resource);
    expect((await call('POST /v1/filter', { ...asked, ...caller, resources })).body).toEqual({
      allowed,
      complete: true,
    });
  }
});

it('takes 1,000 resources for a user with 50 groups, and writes one line that the tools can read', async () => {
  const { call, decisions } = await instance({ objects });
  const groups = ['group:a', ...Array.from({ length: 49 }, (_, n) => `group:${n}`)];
  const allowed = Array.from({ length: 999 }, (_, n) => `doc:${n}`);
  const { body } = await call('POST /v1/filter', { ...asked, groups, resources: [...allowed, 'doc:secret'] });
  expect(body).toEqual({ allowed, complete: true });
  const [line = '', ...more] = decisions.map(logLineOf);
  expect(more).toEqual([]);
  expect(JSON.parse(line)).toMatchObject({
    ...asked,
    filter: { resources: 1000, allowed: 999 },
    reason: 'explicit_deny',
    policies: ['default/secret'],
  });
  const replayed = replayerWith(objects)(line);
  expect(replayed).toMatchObject({ reason: 'undetermined', missing: "a filter's resources" });
  expect(replayed?.allows).toContain(objects[1]);
  expect(causeToSkip(parsed(line), { rest: true })).toBe('from a filter');
});

it.each([false, true])('leaves out what is too costly, and says so (mcp: %s)', async (mcp) => {
  const costly = policy({ effect: 'deny', flavor: 'regex', resources: ['<.*[a-c]{1000}(\\bx|y)+>'] });
  const { call } = await instance({ objects: [policy(), costly], config: { checkBudget: '2ms' } });
  const { body } = await call('POST /v1/filter', { ...asked, mcp, resources: ['a', `${'a'.repeat(8000)}y`, 'b'] });
  expect(body).toEqual({ allowed: ['a', 'b'], complete: false });
});

it('decides from one state while the policies change', async () => {
  const allow = policy();
  const { call, engine, apply } = await instance({ objects: [allow] });
  const decide = engine.decide.bind(engine);
  let decided = 0;
  engine.decide = (...given) => {
    if (++decided === 2) apply({ remove: [allow.key] });
    return decide(...given);
  };
  expect((await call('POST /v1/filter', { ...asked, resources: ['a', 'b', 'c'] })).body.allowed).toEqual([]);
});

it.each<[object, string]>([
  [{ resources: Array(1001).fill('a') }, 'resources: has more than 1000 resources'],
  [{ resources: ['a', 7] }, 'resources[1]: expected a string'],
  [{ resources: ['a'.repeat(8193)] }, 'resources[0]: has more than 8192 characters'],
  [{ resources: undefined }, 'resources: is missing'],
  [{ action: undefined }, 'action: is missing'],
  [{ subject: undefined }, 'subject: is missing'],
  [{ resource: 'a' }, 'did you mean "resources"?'],
  [{ mcp: true, resources: ['/mcp/tools/100%'] }, 'resources[0]: ends with "100%"'],
])('refuses bad input %#', async (change, cause) => {
  const { call } = await instance({ objects });
  const { status, body } = await call('POST /v1/filter', { ...asked, resources: [], ...change });
  expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
});

describe('with mcp', () => {
  const allow = (when?: string) => policy({ flavor: 'path', resources: ['/mcp/tools/*'], when });
  const deny = (when?: string, tool = '*') => policy({ effect: 'deny', resources: [`/mcp/tools/${tool}`], when });

  it.each<[string, ReturnType<typeof policy>[], string[]]>([
    ['an allow on the arguments', [allow('mcp.arguments.amount < 100')], ['pay', 'a%20b']],
    ['a deny on the arguments', [allow(), deny('mcp.arguments.amount > 100')], ['pay', 'a%20b']],
    ['a macro over the arguments', [allow('mcp.arguments.all(k, k.size() < 9)')], ['pay', 'a%20b']],
    ['the decoded name', [allow('mcp.name == "a b" && mcp.arguments.x == 1')], ['a%20b']],
    ['the method', [allow('mcp.method == "tools/call"'), deny('mcp.method != "tools/call"')], ['pay', 'a%20b']],
    ['a deny whatever the arguments are', [allow(), deny('mcp.name == "pay" || mcp.arguments.x == 1')], ['a%20b']],
    ['a claim that fails whatever they are', [allow('claims.admin == true && mcp.arguments.x == 1')], []],
    ['a deny on the name as it is sent', [allow(), deny(undefined, 'a b')], ['pay']],
    ['a deny that cannot be read', [allow(), deny('mcp.arguments.(')], []],
    ['an allow in dry-run', [policy({ dryRun: true })], []],
  ])('judges %s', async (_, objects, kept) => {
    const { call } = await instance({ objects });
    const path = (tool: string) => `/mcp/tools/${tool}`;
    const body = { subject: 'maria', action: 'tools/call', mcp: true, resources: ['pay', 'a%20b'].map(path) };
    expect((await call('POST /v1/filter', body)).body).toEqual({ allowed: kept.map(path), complete: true });
  });

  it('hides a tool whose name a deny has in lower case, where the mapping folds case', async () => {
    const config = { mapping: { path: { lowercase: true } } };
    const { call } = await instance({ objects: [allow(), deny(undefined, 'pay')], config });
    const resources = ['/mcp/tools/Pay', '/mcp/tools/Search'];
    const { body } = await call('POST /v1/filter', { subject: 'maria', action: 'tools/call', mcp: true, resources });
    expect(body.allowed).toEqual(['/mcp/tools/Search']);
  });

  it('lets no other encoding of a name past a deny, and binds nothing without the flag', async () => {
    const { call } = await instance({ objects: [allow('mcp.name != ""'), deny(undefined, 'pay')] });
    const body = { subject: 'maria', action: 'tools/call', resources: ['/mcp/tools/p%61y', '/mcp/tools/%61'] };
    expect((await call('POST /v1/filter', { ...body, mcp: true })).body.allowed).toEqual(['/mcp/tools/%61']);
    expect((await call('POST /v1/filter', body)).body.allowed).toEqual([]);
  });
});
