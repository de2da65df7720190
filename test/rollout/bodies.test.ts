import { expect, it } from 'vitest';
import type { PolicySpec } from '../../src/policy/model.ts';
import { call, message, read } from '../request/body/messages.ts';
import { ketogate } from '../support/ketogate.ts';
import { manifestOf, policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { loggedBy, replayerWith, type Sent } from './logs.ts';

const mapping = {
  routes: [
    { path: '/mcp', body: 'mcp' },
    { path: '/pay', body: 'json' },
  ],
};
const inShop = (spec: Partial<PolicySpec>) => policy({ namespace: 'shop', flavor: 'path', ...spec });
const toMcp = (body: unknown): Sent => ({ method: 'POST', path: '/mcp', body });
const linesOf = async (requests: Sent[], written: object = mapping) => loggedBy([], written, requests);

it.each<[Partial<PolicySpec>, Sent, string, string?]>([
  [{ resources: ['/mcp/tools/a'], actions: ['tools/call'] }, toMcp(call('a')), 'allowed'],
  [{ when: 'mcp.name == "a:b" && mcp.method == "tools/call"' }, toMcp(call('a:b')), 'allowed'],
  [{ when: 'mcp.name != "a" || mcp.arguments.repo == "x"' }, toMcp(call('b')), 'allowed'],
  [{ when: 'mcp.name != "a" || mcp.arguments.repo == "x"' }, toMcp(call('a')), 'undetermined', 'mcp.arguments'],
  [{ when: 'mcp.name == "a:b"' }, toMcp(read('a:b')), 'undetermined', 'mcp.name'],
  [{ when: 'mcp.method == "ping" && size(mcp.arguments) == 0' }, toMcp(message('ping')), 'allowed'],
  [{ when: 'mcp.name == ""' }, { path: '/other' }, 'no_match'],
  [{ when: 'request.body.a == 1' }, { method: 'POST', path: '/pay', body: { a: 1 } }, 'undetermined', 'request.body'],
  [{ when: 'request.body.a == 1' }, { path: '/pay' }, 'no_match'],
  [{ effect: 'deny', resources: ['/mcp/tools/a:b'] }, toMcp(call('a:b')), 'explicit_deny'],
  [{ effect: 'deny', resources: ['/mcp'], actions: ['POST'] }, toMcp(call('a')), 'explicit_deny'],
])('replay by %j of %j is %s', async (spec, sent, reason, missing) => {
  const [line] = await linesOf([sent]);
  const replayed = replayerWith([inShop(spec)], mapping)(line!);
  expect([replayed?.reason, replayed?.missing]).toEqual([reason, missing]);
});

it('replay does not guess what a new body route would make of an old line', async () => {
  const cwd = scratchFolder({
    'log.jsonl': (await linesOf([toMcp(call('a')), { method: 'POST', path: '/pay' }], {})).join('\n'),
    'config.json': { mapping },
    'policies.json': manifestOf(inShop({ id: 'all' })),
  });
  const { stdout } = await ketogate(
    ['replay', '--config', 'config.json', '--policies', 'policies.json', '--json', 'log.jsonl'],
    { cwd },
  );
  expect(JSON.parse(stdout)).toMatchObject({ total: 2, undetermined: 2 });
});

it('suggest never folds the names of tools, and writes policies that draw no warning', async () => {
  const names = ['42', 'search', 'github:create', 'a'.repeat(16)];
  const cwd = scratchFolder({
    'log.jsonl': (await linesOf([message('initialize'), ...names.map((name) => call(name))].map(toMcp))).join('\n'),
    'config.json': { namespace: 'shop', mapping },
  });
  const { stdout } = await ketogate(['suggest', '--fold', '2', 'log.jsonl'], { cwd });
  for (const text of ['/mcp/tools/42', '/mcp/tools/github%3Acreate', `/mcp/tools/${names[3]}`, 'connect'])
    expect(stdout).toContain(text);
  expect(stdout).not.toMatch(/\*|regex/);
  const suggested = scratchFolder({ 'policies.yaml': stdout });
  const validated = await ketogate(['validate', '--strict', '--config', 'config.json', suggested], { cwd });
  expect(validated.code, validated.stdout + validated.stderr).toBe(0);
});
