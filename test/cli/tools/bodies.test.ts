import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { call, listen, withParams } from '../../request/body/messages.ts';
import { ketogate, projectRoot } from '../../support/ketogate.ts';
import { scratchFolder } from '../../support/scratch.ts';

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

it("proves the example's guardrail, and finds the tool that a wider policy opens", async () => {
  expect(await ketogate(['test', 'examples/mcp'])).toMatchObject({ code: 0, stderr: '' });
  const read = (name: string) => readFileSync(join(projectRoot, 'examples/mcp', name), 'utf8');
  const wider = scratchFolder({
    'ketogate.yaml': read('ketogate.yaml'),
    'mcp.test.yaml': read('mcp.test.yaml'),
    'policies.yaml': read('policies.yaml').replace('get_*', '*_repo'),
  });
  expect(await ketogate(['test', wider])).toMatchObject({ code: 1, stdout: expect.stringContaining('delete_repo') });
  const { stdout } = await ketogate([
    'diff',
    ...example,
    '--json',
    'examples/mcp/policies.yaml',
    join(wider, 'policies.yaml'),
  ]);
  expect(JSON.parse(stdout)).toMatchObject({
    gained: [{ policy: expect.stringContaining('developers-use-tools') }],
    undecided: [],
  });
});
