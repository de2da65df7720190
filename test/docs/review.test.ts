import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandsIn } from '../cli/diff/project.ts';
import { ketogate, projectRoot } from '../support/ketogate.ts';
import { scratchFolder } from '../support/scratch.ts';

const cwd = join(projectRoot, 'examples/review');
const read = (file: string) => readFileSync(join(projectRoot, file), 'utf8');
const run = (command: string) => ketogate(command.split(' '), { cwd });

test("the example's change passes validate and the plain tests", async () => {
  for (const side of ['old', 'new']) {
    expect(await run(`validate --strict -c ketogate.yaml ${side}`)).toMatchObject({ code: 0, stderr: '' });
    expect(await run(`test cases.test.yaml --policies ${side}`)).toMatchObject({ code: 0, stderr: '' });
  }
});

test('diff shows that it opens /admin/export to contractors', async () => {
  const { code, stdout } = await run('diff -c ketogate.yaml old new');
  const [command = []] = await commandsIn(stdout);
  expect([code, command]).toEqual([1, expect.arrayContaining(['group:contractors', '/admin/export'])]);
  expect((await ketogate(command, { cwd })).stdout).toBe('allowed\n');
  expect((await ketogate(command.with(command.indexOf('new'), 'old'), { cwd })).stdout).toBe('denied\n');
});

test('it breaks a guardrail that held before', async () => {
  expect(await run('test . --policies old')).toMatchObject({ code: 0, stderr: '' });
  expect(await run('test . --policies new')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/✗ only admins reach \/admin.*\/admin\/export.*5 passed, 1 failed/s),
  });
});

test('the page shows what its commands print, and the guardrails of the example', async () => {
  const page = read('docs/review.md');
  const shown = [...page.matchAll(/^```console\n\$ ketogate (.*?)\n(.*?)( *…\n)?```/gms)];
  expect(shown).toHaveLength(3);
  for (const [, command, output, isCut] of shown) {
    expect((await run(command!)).stdout.slice(0, isCut ? output!.length : undefined)).toBe(output);
  }
  expect(page).toContain(read('examples/review/guardrails.test.yaml').replace(/^#.*\n/, ''));
});

test('the guardrail of the reference, with every field, is proved', async () => {
  const file = /### Guardrails.*?```yaml\n(.*?)```/s.exec(read('docs/tools.md'))![1]!;
  const path = join(scratchFolder({ 'a.test.yaml': file }), 'a.test.yaml');
  expect((await ketogate(['test', path, '-c', 'ketogate.yaml', '--policies', 'new'], { cwd })).code).toBe(0);
});
