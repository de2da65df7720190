import { expect, it } from 'vitest';
import { compileWhen } from '../../../src/cel/compile.ts';
import { judge } from '../../../src/engine/judge.ts';
import { requestFields } from '../../../src/policy/attributes.ts';
import type { RequestDescription } from '../../../src/request/described-request.ts';
import { engineWith, policy } from '../../support/objects.ts';
import { checkOf, field, mapperOf } from '../mapped.ts';
import { call, withParams } from './messages.ts';

const mapper = mapperOf({
  routes: [
    { path: '/mcp', body: 'mcp' },
    { path: '/pay', body: 'json' },
  ],
});

/** An error fails an allow and holds a deny. The policy's formula must say the same as the engine. */
async function resultOf(when: string, sent: Partial<RequestDescription>): Promise<boolean | 'error'> {
  expect(compileWhen(when, requestFields)).toMatchObject({ ok: true });
  const check = await checkOf(mapper, { method: 'POST', ...sent });
  const [allows, denies] = (['allow', 'deny'] as const).map((effect) => {
    const engine = engineWith([policy({ effect, when })]);
    const applies = engine.decide(check).policies.length > 0;
    const facts = {
      check,
      membership: engine.membershipOf(check),
      budget: engine.newBudget(),
      rootNamespace: 'default',
    };
    expect(judge([...engine.policiesIn('default')][0]!, facts)).toBe(applies);
    return applies;
  });
  return allows === denies ? allows! : 'error';
}

it.each<[string, string, boolean | 'error']>([
  ['$.force == true', '{"force":true}', true],
  ['$.force == true', '{"force":false}', false],
  ['$.force == true', '{}', 'error'],
  ['has($.force) && $.force == true', '{}', false],
  // Keys in another case
  ['$.repo == "a"', '{"repo":"a","Repo":"b"}', 'error'],
  ['$.repo == "a"', '{"repo":"a","http_proxy":1,"HTTP_PROXY":2}', true],
  ['has($.repo)', '{"Repo":"b"}', 'error'],
  ['"task" in $', '{"taſ\\u212a":1}', 'error'],
  ['$.?repo.orValue("a") == "a"', '{"REPO":"b"}', 'error'],
  ['$[?"re" + "po"].hasValue()', '{"REPO":"b"}', 'error'],
  ['$.list.exists(item, has(item.id))', '{"list":[{"İd":1}]}', 'error'],
  ['$ == {"force": true}', '{"Force":true}', 'error'],
  ['$ == {"force": true}', '{"force":true}', true],
  ['has($.constructor) || has($.__proto__)', '{}', false],
  // Other types
  ['$.force == true', '{"force":"true"}', 'error'],
  ['$.force != true', '{"force":1}', 'error'],
  ['"7" == $.id', '{"id":7}', 'error'],
  ['$.id == 7', '{"id":[7]}', 'error'],
  ['$.id == 7', '{"id":7.0}', true],
  ['$.id == 7', '{"id":null}', false],
  ['$.id == null', '{"id":"7"}', false],
  ['$.id in [7, 8]', '{"id":"7"}', 'error'],
  ['$.id in ["a", 7]', '{"id":7}', true],
  ['$.id in [null, 7]', '{"id":8}', false],
  ['$.id in {"7": true}', '{"id":7}', 'error'],
  ['{"7": true}[?$.id].hasValue()', '{"id":7}', 'error'],
  ['"7" in $.ids', '{"ids":[7]}', 'error'],
  ['"7" in $.ids', '{"ids":[7,"7"]}', true],
  ['"7" in $.ids', '{"ids":[null,"8"]}', false],
  ['$.ids == [7]', '{"ids":["7"]}', 'error'],
  ['$.ids.exists(id, id == 7)', '{"ids":["7"]}', 'error'],
  ['$.ids.map(id, [id]).exists(one, one[0] == 7)', '{"ids":["7"]}', 'error'],
  ['sets.intersects($.ids, [7])', '{"ids":["7"]}', 'error'],
  ['$.?force.orValue(false) == true', '{"force":"true"}', 'error'],
  ['$.?force == optional.of(true)', '{"force":"true"}', 'error'],
  ['$.amount > 100', '{"amount":"999"}', 'error'],
  ['type($.id) == string && $.id == "7"', '{"id":7}', false],
  ['has($.a) && dyn(subject) == 7', '{"a":1}', false],
  // Numbers
  ...['19.99', '0.1', '1e2', '1.50', '9007199254740992', '1152921504606846976', '1e300', '0.30000000000000004'].map(
    (number): [string, string, boolean] => ['$.n > 0', `{"n":${number}}`, true],
  ),
  ...['9007199254740993', '1e999', '1e-999', '100.000000000000000001', '1152921504606847000'].map(
    (number): [string, string, 'error'] => ['$.n > 0', `{"n":${number}}`, 'error'],
  ),
  ['$.n == 9007199254740993', '{"n":9007199254740992}', 'error'],
  ['$.ids.all(id, id != 1)', '{"ids":[2,1.00000000000000000001]}', 'error'],
  ['$.a == 1', '{"a":1,"n":1e999}', true],
])('%s on %s is %s', async (when, json, expected) => {
  const body = withParams(`"name":"a","arguments":${json}`);
  expect(await resultOf(when.replaceAll('$', 'mcp.arguments'), { path: '/mcp', body })).toBe(expected);
  expect(await resultOf(when.replaceAll('$', 'request.body'), { path: '/pay', body: json })).toBe(expected);
});

it.each<[string, Partial<RequestDescription>, boolean | 'error']>([
  [
    'mcp.method == "tools/call" && mcp.name == "a" && size(mcp.arguments) == 0',
    { path: '/mcp', body: call('a') },
    true,
  ],
  ['mcp.method == "" && mcp.name == "" && mcp.arguments == {}', { path: '/mcp', method: 'GET' }, true],
  ['mcp.name == ""', { path: '/mcp', method: 'OPTIONS' }, 'error'],
  ['has(mcp.name)', { path: '/pay', body: call('a') }, 'error'],
  ['mcp.?name.orValue("") == ""', { path: '/other' }, 'error'],
  ['has(request.body.id)', { path: '/mcp', body: call('a') }, 'error'],
  ['has(request.body.id)', { path: '/other', body: {} }, 'error'],
  ['has(request.body)', { path: '/pay' }, 'error'],
  ['has(request.body)', { path: '/pay', body: {} }, true],
  ['request.?body.hasValue()', { path: '/pay' }, 'error'],
  ['request["body"] == 19.99', { path: '/pay', body: 19.99 }, true],
  ['request.body == null', { path: '/pay', body: null }, true],
  ['request.body[1].a == 2', { path: '/pay', body: [0, { a: 2 }] }, true],
  ['dyn(request).body.a == 1', { path: '/pay', body: { a: '1' } }, 'error'],
  ['resource == "/pay" && action == "PUT"', { path: '/pay', method: 'PUT', body: {} }, true],
])('%s for %j is %s', async (when, sent, expected) => {
  expect(await resultOf(when, sent)).toBe(expected);
});

it('checks the media type on a JSON route only where a body came', async () => {
  const sent = { method: 'POST', path: '/pay', headers: { 'content-type': 'text/plain' } };
  expect(await field('action', mapper, sent)).toBe('POST');
  expect(await field('action', mapper, { ...sent, body: {} })).toBe('bad_body');
  expect(await field('action', mapper, { method: 'POST', path: '/pay', body: '{"a":1,"a":2}' })).toBe('bad_body');
});

it('names a field that mcp lacks', () => {
  expect(compileWhen('mcp.argument.a == 1', requestFields)).toMatchObject({
    problems: [{ help: 'did you mean "arguments"?' }],
  });
});

it('finds keys, their twins and their repeats in an object of any size', async () => {
  const many = Array.from({ length: 60_000 }, (_, at) => `"k${at}":${at}`).join();
  const sent = (more: string) => ({ method: 'POST', path: '/pay', body: `{${many},${more}}` });
  const twins = sent('"ſ" : 1,"K7":1');
  expect(await resultOf('request.body.k59999 == 59999 && !has(request.body.k)', twins)).toBe(true);
  expect(await resultOf('has(request.body.k7) || has(request.body.s)', twins)).toBe('error');
  expect(await field('action', mapper, sent('"\\u006b500":1'))).toBe('bad_body');
});
