import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { configKeys } from '../../src/config/keys.ts';
import { conditionTypes } from '../../src/policy/conditions.ts';
import { ketogate, projectRoot, startServer } from '../support/ketogate.ts';

/** The rows of the tables under a heading, by the code in their first cell. */
function rowsUnder(page: string, heading: string): Map<string, string[]> {
  const section = readFileSync(join(projectRoot, 'docs', page), 'utf8')
    .split(/^## /m)
    .find((text) => text.startsWith(`${heading}\n`));
  const rows = [...section!.matchAll(/^\| `([^`]+)` \|(.*)\|$/gm)];
  return new Map(rows.map(([, name, cells]) => [name!, cells!.split('|').map((cell) => cell.trim())]));
}

const codeIn = (cell: string) => [...cell.matchAll(/`([^`]+)`/g)].map(([, code]) => code);

test('the configuration page lists every key with its default, and no other', () => {
  const rows = rowsUnder('configuration.md', 'Keys');
  const keys = configKeys().filter(({ path }) => path[0] !== 'mapping');
  expect([...rows.keys()].sort()).toEqual([...keys.map(({ path }) => path.join('.')), 'mapping'].sort());
  for (const { path, default: value } of keys.filter((key) => key.default !== undefined && key.default !== '')) {
    expect(rows.get(path.join('.'))![0]).toBe(`\`${typeof value === 'string' ? value : JSON.stringify(value)}\``);
  }
});

test('the configuration page lists the flags of serve', async () => {
  const { stdout } = await ketogate(['serve', '--help']);
  const flags = [...stdout.split('Global Options')[0]!.matchAll(/^ {2}(--[\w-]+)/gm)].map(([, flag]) => flag);
  expect([...rowsUnder('configuration.md', 'Flags of `serve`').keys()]).toEqual(flags);
});

test('the policies page lists every condition type with its options', () => {
  const documented = [...rowsUnder('policies.md', 'Conditions')].map(([type, [options]]) => [type, codeIn(options!)]);
  expect(documented).toEqual([...conditionTypes].map(([type, { options }]) => [type, options]));
});

test('the metrics page lists what a server exposes, with its labels', async () => {
  const server = await startServer();
  const text = await (await fetch(`${server.rest}/metrics`)).text();
  await server.stop();
  const rows = rowsUnder('observability.md', 'Metrics');
  expect([...rows.keys()].sort()).toEqual([...text.matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name).sort());
  for (const [, name, labels = ''] of text.matchAll(/^(\w+?)(?:_count|_sum)?(?:\{(?!le=)(.*)\})? /gm)) {
    expect(codeIn(rows.get(name!)![0]!)).toEqual([...labels.matchAll(/(\w+)="/g)].map(([, label]) => label));
  }
});
