import { expect, it } from 'vitest';
import { mappingSchema } from '../../src/config/mapping.ts';
import { describeProblem } from '../../src/input/problem.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { PolicySpec } from '../../src/policy/model.ts';
import { describeMapping } from '../../src/warnings/mapping/description.ts';
import { findingsOn } from '../../src/warnings/warnings.ts';
import { policy } from '../support/objects.ts';

const routes = [
  { path: '/agent', body: 'mcp', namespaces: ['tools'] },
  { path: '/pay/*', body: 'json' },
];
type Case = Partial<PolicySpec> & { namespace?: string };

function warningsOn(spec: Case, written: object | null = { routes }): string[] {
  const mapping = written
    ? describeMapping({ rootNamespace: 'root', mapping: mappingSchema.parse(written) })
    : undefined;
  const usual = { subjects: ['user:a'], resources: ['/agent', '/agent/tools/a'], actions: ['connect', 'tools/call'] };
  const found = runNow(findingsOn(policy({ namespace: 'tools', flavor: 'path', ...usual, ...spec }), { mapping }));
  expect(found.errors).toEqual([]);
  return found.warnings.map(describeProblem);
}

it.each<Case>([
  { when: 'mcp.name != "a" || mcp.arguments.repo.startsWith("acme/")' },
  { resources: ['/agent/tools/{github%3Acreate,DropAll,caf%C3%A9}', '/agent/prompts/A%20b'] },
  { effect: 'deny', resources: ['/agent/tools/github%3Adelete', '/agent/tools/github:delete'], actions: ['**'] },
  { resources: ['/agent/tools/*'], when: 'resource == "/agent/tools/DropAll"' },
  { effect: 'deny', resources: ['/agent'], actions: ['connect'] },
  { effect: 'deny', resources: ['/agent/tools/Drop*'], actions: ['**'], when: 'action != "connect"' },
  { effect: 'deny', resources: ['/agent/tools/a%2Fb'], actions: ['**'] },
  { when: 'resource != "/agent/tools/a%3Ab"' },
  { namespace: 'root', resources: ['/**'] },
  { resources: ['/pay/7'], actions: ['POST'], when: 'request.body.amount < 5' },
  { resources: ['/shed/tools/*'], actions: ['POST'], when: 'context.body == "a"' },
])('has no warning on %j', (spec) => {
  for (const mapping of [null, { routes }, { routes, path: { lowercase: true } }])
    expect(warningsOn(spec, mapping)).toEqual([]);
});

it.each<[Case, RegExp]>([
  [{ actions: ['**'] }, /also match "POST"/],
  [{ actions: ['tools/call', 'POST'] }, /also match "POST"/],
  [{ namespace: 'shop' }, /"tools\/call" is an action of MCP, but no route/],
  [{ resources: ['/agents/tools/a'] }, /no route with body: mcp/],
  [{ resources: ['/a'], actions: ['connect'] }, /no route.*"CONNECT"/s],
  [{ resources: ['/pay/*'], actions: ['POST'], when: 'mcp.name == "a"' }, /reads mcp, but no route/],
  [{ when: 'has(request.body.a)' }, /reads request.body, but no route with body: json/],
  [{ when: 'request.headers["mcp-name"] == "a"' }, /leave out or forge/],
  [{ conditions: [{ key: 'header.Mcp-Method', type: 'StringEqualCondition', options: { equals: 'a' } }] }, /forge/],
  [{ resources: ['/agent/tools/github:create'] }, /percent-encoded.*github%3Acreate/s],
  [{ resources: ['/agent/tools/%61'] }, /percent-escape/],
  [{ resources: ['/shed/tools/a%20b'], actions: ['GET'] }, /percent-escape/],
])('warns of %j', (spec, expected) => {
  expect(warningsOn(spec)).toEqual([expect.stringMatching(expected)]);
});

it('warns of POST beside tools without a config too', () => {
  expect(warningsOn({ resources: ['/mcp', '/mcp/tools/a'], actions: ['*'] }, null)).toEqual([
    expect.stringMatching(/POST/),
  ]);
});
