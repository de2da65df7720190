import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import * as z from 'zod';
import { mappingSchema } from '../../src/config/mapping.ts';
import { contextKeys } from '../../src/policy/attributes.ts';
import { encodeAnswer } from '../../src/envoy/wire/check-response.ts';
import { reasons } from '../../src/request/reasons.ts';
import { decodeAnswer } from '../support/grpc.ts';
import { checkOf, mapperOf } from './mapped.ts';

const page = readFileSync(new URL('../../docs/envoy.md', import.meta.url), 'utf8');

function rowsUnder(heading: string): string[][] {
  const section = page.split(`\n## ${heading}\n`)[1]!.split('\n## ')[0]!;
  return [...section.matchAll(/^\| `.*/gm)].map(([row]) =>
    row
      .split('|')
      .slice(1)
      .map((cell) => cell.replaceAll('`', '').trim()),
  );
}

const namesUnder = (heading: string) => rowsUnder(heading).flatMap(([names]) => names!.split(', '));

function keysOf(schema: any, path = ''): string[] {
  if (schema.items?.properties) return [path, ...keysOf(schema.items, `${path}[]`)];
  const fields = Object.entries(schema.properties ?? {});
  return fields.length === 0 ? [path] : fields.flatMap(([key, field]) => keysOf(field, path ? `${path}.${key}` : key));
}

const { mapping } = parse(/```yaml\n(mapping:.*?)```/s.exec(page)![1]!);

/** In a list of sources, a bare word is a key too. */
function isShown(value: any, [step, ...rest]: string[]): boolean {
  if (step === undefined) return value !== undefined;
  if (typeof value === 'string') return value === step && rest.length === 0;
  if (!step.endsWith('[]')) return isShown(value?.[step], rest);
  return (value?.[step.slice(0, -2)] ?? []).some((item: unknown) => isShown(item, rest));
}

it('shows every mapping key, and no other', () => {
  const keys = keysOf(z.toJSONSchema(mappingSchema, { unrepresentable: 'any' }));
  expect(keys.filter((key) => !isShown(mapping, key.split('.')))).toEqual([]);
  expect(mappingSchema.safeParse(mapping).error).toBeUndefined();
});

it('lists every context key', () => {
  expect(
    namesUnder('Context keys')
      .map((key) => key.replace('NAME', ''))
      .sort(),
  ).toEqual([...contextKeys].sort());
});

it('lists every reason with its status', () => {
  const statuses = reasons.map((reason) => {
    const letIn = reason === 'allowed' || reason === 'public';
    return [reason, letIn ? '' : String(decodeAnswer(encodeAnswer({ id: '', reason, letIn })).status)];
  });
  expect(
    rowsUnder('Reasons')
      .map((row) => row.slice(0, 2))
      .sort(),
  ).toEqual(statuses.sort());
});

it('shows a mapping that does what the page says', async () => {
  const request = {
    path: '/blog/posts/2',
    principal: mapping.trustedProxies[0],
    host: 'blog.example',
    headers: { 'x-user': 'peter' },
  };
  const check = await checkOf(mapperOf(mapping), request);
  expect(check).toMatchObject({ subject: 'user:peter', resource: 'blog_posts:2', action: 'read' });
});

it('shows settings for providers that a mapping takes', () => {
  const tokens = readFileSync(new URL('../../docs/tokens.md', import.meta.url), 'utf8');
  const identity = parse(/```yaml\n(# Keycloak.*?)```/s.exec(tokens)![1]!);
  expect(Object.keys(mapperOf({ identity }).identities.keysLoaded())).toHaveLength(5);
});
