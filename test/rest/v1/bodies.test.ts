import { expect, it } from 'vitest';
import { call, withParams } from '../../request/body/messages.ts';
import { policy } from '../../support/objects.ts';
import { instance } from '../instance.ts';

const onTools = { flavor: 'path' as const, resources: ['/mcp/tools/*'], actions: ['tools/call'] };
const objects = [policy({ ...onTools, id: 'acme', subjects: ['maria'], when: 'mcp.arguments.repo == "acme"' })];
const config = { mapping: { routes: [{ path: '/mcp', body: 'mcp' }] } };

it.each([
  [call('a', { repo: 'acme' }), 'allowed'],
  [JSON.stringify(call('a', { repo: 'other' })), 'no_match'],
  [withParams('"name":"a","name":"b"'), 'bad_body'],
])('explains a request with the body %j', async (body, reason) => {
  const rest = await instance({ objects, config });
  const request = { path: '/mcp', principal: 'maria', body };
  expect(await rest.call('POST /v1/explain', { request })).toMatchObject({ status: 200, body: { reason } });
});

it('lists a grant that rests on an argument, but not as a certain one', async () => {
  const rest = await instance({ objects, config });
  const { body } = await rest.call('GET /v1/subjects?resource=/mcp/tools/a&action=tools/call');
  expect(body).toMatchObject({ allowed: [], conditional: [{ subject: 'maria' }] });
});
