import fc from 'fast-check';
import { expect, it } from 'vitest';
import { judge } from '../../../src/engine/judge.ts';
import { scaled } from '../../support/depth.ts';
import { engineWith, policy } from '../../support/objects.ts';
import { checkOf, mapperOf } from '../mapped.ts';
import { read, withParams } from './messages.ts';

const constants = ['"a"', 'true', '1', '1.5', 'null', '9007199254740993'];
const tests = [
  ...constants.flatMap((one) => [
    `$.k == ${one}`,
    `${one} != $.m.k`,
    `$.?k.orValue(${one}) == 1`,
    `$.k in [${one}, "b"]`,
  ]),
  ...['$.k', 'has($.k)', 'has($.m.k)', '"k" in $', '"k" in $.m', '"a" in $.k', '1 in $.k', '$.k >= 1', '$.k < "b"'],
  ...['$.k.startsWith("a")', '$.?m.?k.orValue("a") == "a"', '$.k == $.m', '$.k.exists(x, x == "a")', '$.k in []'],
  ...['$["k"] == "a"', 'cidr("10.0.0.0/8").containsIP($.k)', 'mcp.name == "a:b"', 'mcp.method.endsWith("call")'],
];
const test = fc.constantFrom(...tests);
const when = fc.oneof(
  test,
  test.map((one) => `!(${one})`),
  fc.tuple(test, fc.constantFrom('&&', '||'), test).map(([one, operator, other]) => `(${one}) ${operator} (${other})`),
);
const scalars = [...constants, '"b"', '"1"', '"true"', '"10.0.0.1"', '9007199254740992'];
const values = [
  ...scalars,
  '[]',
  '["a"]',
  '[1,"a"]',
  '[null,"b"]',
  '[1]',
  '[1e999]',
  '{}',
  '{"k":1}',
  '{"K":1}',
  '{"k":"a"}',
];
const object = fc.dictionary(fc.constantFrom('k', 'k', 'm', 'm', 'K'), fc.constantFrom(...values)).map(
  (entries) =>
    `{${Object.entries(entries)
      .map(([key, value]) => `"${key}":${value}`)
      .join()}}`,
);

it('a formula on a body holds just where its compiled policy decides', async () => {
  const mapper = mapperOf({
    routes: [
      { path: '/mcp', body: 'mcp' },
      { path: '/pay', body: 'json' },
    ],
  });
  const requests = fc.sample(object, 40).flatMap((json) => [
    { path: '/mcp', body: withParams(`"name":"a","arguments":${json}`) },
    { path: '/pay', body: json },
  ]);
  const all = [...requests, { path: '/pay' }, { path: '/mcp', body: read('A:%62') }];
  const checks = await Promise.all(all.map((sent) => checkOf(mapper, { method: 'POST', ...sent })));
  const roots = fc.constantFrom('mcp.arguments', 'request.body');
  fc.assert(
    fc.property(when, roots, fc.constantFrom('allow', 'deny'), (text, root, effect) => {
      const engine = engineWith([policy({ effect, when: text.replaceAll('$', root) })]);
      const [entry] = engine.policiesIn('default');
      expect(entry!.errors).toEqual([]);
      const differing = checks.findIndex((check) => {
        const facts = {
          check,
          membership: engine.membershipOf(check),
          budget: engine.newBudget(),
          rootNamespace: 'default',
        };
        return judge(entry!, facts) !== engine.decide(check).policies.length > 0;
      });
      expect(all[differing]).toBeUndefined();
    }),
    { numRuns: scaled(800) },
  );
});
