import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from './support/ketogate.ts';

const source = join(projectRoot, 'src');
const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'));

function importsOf(file: string): string[] {
  const paths = readFileSync(join(source, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']*\.ts)'/g);
  return [...paths].map(([, path]) => join(dirname(file), path!));
}

test('no files import each other in a cycle, types included', () => {
  const done = new Set<string>();
  const visit = (file: string, way: string[]) => {
    expect(way).not.toContain(file);
    if (!done.has(file)) for (const next of importsOf(file)) visit(next, [...way, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
});

test('a server loads the reader of bodies only on demand', () => {
  const atStart = new Set(['server/serve.ts']);
  for (const file of atStart) {
    const paths = readFileSync(join(source, file), 'utf8').matchAll(/^import (?!type )[^;]*?from '(\.[^']*\.ts)'/gm);
    for (const [, path] of paths) atStart.add(join(dirname(file), path!));
  }
  expect(atStart).toContain('request/mapping/mapper.ts');
  expect([...atStart].filter((file) => file.startsWith('request/body/'))).toEqual([]);
});
