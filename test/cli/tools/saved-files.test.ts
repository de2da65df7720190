import { beforeAll, expect, it } from 'vitest';
import { parseAllDocuments, stringify } from 'yaml';
import { ketogate } from '../../support/ketogate.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { shop } from './shop.ts';

const clean = {
  'shop.yaml': shop,
  'config.yaml': 'mapping:\n  identity:\n    - anonymous: zoë\n',
  'shop.test.yaml': `config: config.yaml
tests:
  - name: zoë cannot export
    request: { path: /orders/export }
    expect: denied
    policy: no-exports
`,
};

function runAll(files: Record<string, string | Uint8Array>) {
  const cwd = scratchFolder(files);
  const commands = [
    'validate shop.yaml',
    'check -c config.yaml --policies shop.yaml --path /orders/export --explain',
    'test .',
  ];
  return Promise.all(commands.map((command) => ketogate(command.split(' '), { cwd })));
}

const withoutLines = (results: unknown) => JSON.stringify(results).replace(/yaml:\d+/g, 'yaml');
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');

let expected: Awaited<ReturnType<typeof runAll>>;
beforeAll(async () => {
  expected = await runAll(clean);
  expect(expected.map(({ code }) => code)).toEqual([0, 1, 0]);
});

it.each<[string, (text: string) => string | Uint8Array]>([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['UTF-16 and CRLF, as from PowerShell', (text) => utf16(text.replaceAll('\n', '\r\n'))],
  ['big-endian UTF-16', (text) => utf16(text).swap16()],
  ['empty documents at the end', (text) => `${text}---\n# nothing\n---\n`],
])('manifests, config and test files with %s give the same results', async (_, save) => {
  expect(await runAll(Object.fromEntries(Object.entries(clean).map(([name, text]) => [name, save(text)])))).toEqual(
    expected,
  );
});

it('the output of kubectl get, and anchors, give the same results', async () => {
  const items = parseAllDocuments(shop).map((document) => {
    const { metadata, ...rest } = document.toJS();
    const added = { namespace: 'default', uid: 'u', resourceVersion: '7', creationTimestamp: '2026-01-01T00:00:00Z' };
    return { ...rest, metadata: { ...metadata, ...added }, status: { conditions: [] } };
  });
  const results = await runAll({
    ...clean,
    'shop.yaml': stringify({ apiVersion: 'v1', kind: 'List', items, metadata: { resourceVersion: '' } }),
  });
  expect(withoutLines(results)).toBe(withoutLines(expected));
  const anchored = shop
    .replace('subjects: ["**"]', 'subjects: &all ["**"]')
    .replace('actions: ["**"]', 'actions: *all');
  expect(await runAll({ ...clean, 'shop.yaml': anchored })).toEqual(expected);
});

it('a bare no is the string "no", in a manifest and in a test file', async () => {
  const cwd = scratchFolder({
    'shop.yaml': shop.replace('subjects: [maria]', 'subjects: [no]'),
    'shop.test.yaml': `tests:
  - { check: { subject: no, resource: "posts:1", action: edit, context: { mfa: true } }, expect: allowed }
  - { check: { subject: "no", resource: "posts:1", action: edit, context: { mfa: true } }, expect: allowed }`,
  });
  expect((await ketogate(['test', '.'], { cwd })).stdout).toContain('2 passed, 0 failed');
});

it.each([
  ['effect: deny', 'effect: Deny', 'did you mean "deny"?'],
  ['actions: [edit]', 'actions: [404]', 'put it in quotes'],
  ['subjects: [maria]', 'subjects: [true]', 'put it in quotes'],
  ['  conditions:', '  condition:', 'did you mean "conditions"?'],
  ['kind: AccessPolicy', 'kind: AccesPolicy', 'did you mean "AccessPolicy"?'],
  ['ketogate.dev/v1', 'ketogate.dev/v2', 'expected ketogate.dev/v1'],
])('%j written as %j stops every command with the place and the cause', async (right, wrong, cause) => {
  const results = await runAll({ ...clean, 'shop.yaml': shop.replace(right, wrong) });
  expect(results.map(({ code }) => code)).toEqual([1, 2, 1]);
  for (const { stdout, stderr } of results) {
    expect(stdout + stderr).toMatch(/^shop\.yaml:\d+:\d+: /);
    expect(stdout + stderr).toContain(cause);
  }
});
