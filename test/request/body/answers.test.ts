import { expect, it } from 'vitest';
import { message as field, number } from '../../../src/envoy/wire/write.ts';
import { requestOf } from '../../../src/request/described-request.ts';
import { authorizerOf, type ExtAuthzParts } from '../../envoy/ext-authz.ts';
import { decodeAnswer, encodeCheck } from '../../support/grpc.ts';
import { engineWith } from '../../support/objects.ts';
import { mapperOf, web } from '../mapped.ts';
import { call, withParams } from './messages.ts';

const mapper = mapperOf({
  routes: [
    { path: '/mcp', body: 'mcp' },
    { path: '/pay', body: 'json' },
  ],
});
const search = JSON.stringify(call('search'));
const checkWith = (body: string, path = '/mcp', headers = {}) =>
  encodeCheck({
    method: 'POST',
    path,
    principal: web,
    body,
    headers: { 'content-type': 'application/json', ...headers },
  });

async function answerTo(check: Buffer, parts: Partial<ExtAuthzParts> = {}) {
  await mapper.start();
  const engine = engineWith([]);
  const usual = { mapper, dryRun: false, recordDecision() {}, log: { error() {} } };
  const answer = decodeAnswer(
    await authorizerOf({ ...usual, decide: (asked) => engine.decide(asked), ...parts }).check(check),
  );
  return { ...answer, body: JSON.parse(answer.body!) };
}

it.each<[string, number, number, Buffer, Partial<ExtAuthzParts>?]>([
  ['no_match', 403, 403, checkWith(search)],
  ['bad_body', 400, -32600, checkWith(withParams('"name":"a","name":"b"'))],
  ['bad_body', 400, -32020, checkWith(search, '/mcp', { 'mcp-method': 'ping' })],
  ['bad_request', 403, 403, checkWith(search, '/mcp', { x_ketogate_subject: 'a' })],
  ['not_ready', 503, 503, checkWith(search), { cannotDecide: () => 'syncing' }],
  ['internal_error', 403, 403, checkWith(search), { decide: () => Promise.reject(new Error('broken')) }],
])('%s on an MCP route is a %i with the JSON-RPC error %i', async (reason, status, code, check, parts) => {
  const answer = await answerTo(check, parts);
  expect(answer).toMatchObject({
    allowed: false,
    status,
    body: { jsonrpc: '2.0', id: 7, error: { code, data: { reason, id: answer.id } } },
  });
});

it.each(['{"id":7', '{"id":7,"id":8}', '{"id":{}}', `{"id":"${'x'.repeat(2000)}"}`])(
  'has no id where that cannot be told (%#)',
  async (body) => {
    expect(await answerTo(checkWith(body))).toMatchObject({ body: { id: null } });
  },
);

it('denies as ever on a JSON route', async () => {
  expect(await answerTo(checkWith('{', '/pay'))).toMatchObject({
    status: 400,
    body: { error: { reason: 'bad_body' } },
  });
});

it.each([
  ['-1', `\x48${'\xff'.repeat(9)}\x01`, 'bad_body'],
  ['known', number(9, search.length), 'no_match'],
])('a body whose size is %s', async (_, size, reason) => {
  // Protobuf merges a message that follows another into it.
  const more = Buffer.from(field(1, field(4, field(2, size))), 'latin1');
  expect(await answerTo(Buffer.concat([checkWith(search), more]))).toMatchObject({ reason });
});

it("keeps every digit of the request's id", async () => {
  await mapper.start();
  const request = requestOf({ path: '/mcp', body: search.replace('7', '9007199254740993') });
  expect(mapper.mcpCallOf(request)).toEqual({ id: '9007199254740993' });
});
