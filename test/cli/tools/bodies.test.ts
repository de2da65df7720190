import { expect, it } from 'vitest';
import { call, listen, withParams } from '../../request/body/messages.ts';
import { ketogate } from '../../support/ketogate.ts';

const example = ['--config', 'examples/mcp/ketogate.yaml'];

async function explained(body: unknown) {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  const request = ['--claims', '{"sub": "maria", "groups": ["developers"]}', '--path', '/mcp', '--body', text];
  return ketogate(['check', ...example, '--policies', 'examples/mcp/policies.yaml', '--explain', ...request]);
}

it.each([
  [call('create_issue', { repo: 'acme/shop' }), 0, /allowed.*\/mcp\/tools\/create_issue/s],
  [call('create_issue', { Repo: 'acme/shop' }), 1, /mcp.arguments.repo: the body has this key in another letter case/],
  [listen('file:///docs/a', 'file:///etc/x'), 1, /mcp.name.startsWith\("file:\/\/\/docs\/"\) is false/],
  [withParams('"name":"search","name":"delete_repo"'), 1, /repeats a key/],
])('check --body %j', async (body, code, output) => {
  expect(await explained(body)).toMatchObject({ code, stdout: expect.stringMatching(output), stderr: '' });
});

it('finds nothing to warn of in the example', async () => {
  expect(await ketogate(['validate', '--strict', ...example, 'examples/mcp/policies.yaml'])).toMatchObject({ code: 0 });
});
