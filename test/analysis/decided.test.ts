import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import type { Stored } from '../../src/policy/model.ts';
import { objectsIn } from '../convert/converted.ts';
import { fromIstio } from '../convert/istio/mesh.ts';
import { diffOf } from '../support/analysis.ts';
import { scaled } from '../support/depth.ts';
import { projectRoot } from '../support/ketogate.ts';

const folder = join(projectRoot, 'examples/recipes');
const read = (name: string) => readFileSync(join(folder, name), 'utf8');
const inRoot = (object: Stored) =>
  (object.namespace === 'ketogate' ? { ...object, namespace: 'root' } : object) as Stored;

/** Adding an object is deleting it with the sides changed, so one run covers both. */
async function undecidedWithout(gone: readonly Stored[], all: Stored[], options: Parameters<typeof diffOf>[2]) {
  const { undecided } = await diffOf(
    all,
    all.filter((object) => !gone.includes(object)),
    options,
  );
  return undecided.map(
    ({ policy, direction, why }) => `without ${gone[0]!.spec.id}, ${direction} by ${policy.spec.id}: ${why}`,
  );
}

describe('the recipes', () => {
  const from = Date.parse('2026-01-01T00:00:00Z');
  const options = { from, mapping: parse(read('ketogate.yaml')).mapping };
  const names = readdirSync(folder).filter((name) => !/\.test\.yaml$|^ketogate/.test(name) && name.endsWith('.yaml'));
  const recipes = new Map(names.map((name) => [name, objectsIn(read(name)).map(inRoot)]));

  it.each(names)('adding or deleting %s is decided, alone and among the others', async (name) => {
    const own = recipes.get(name)!;
    const needsRoutes = /\b(mcp|request\.body)\./.test(read(name));
    for (const each of needsRoutes ? [options] : [options, { from, hasConfig: false }]) {
      const alone = await diffOf([], own, each);
      expect(alone.undecided).toEqual([]);
      expect(alone.gained.length).toBeGreaterThan(0);
    }
    expect(await undecidedWithout(own, [...recipes.values()].flat(), options)).toEqual([]);
  });
});

const { workloads, sets } = JSON.parse(readFileSync(join(projectRoot, 'test/cases/istio.json'), 'utf8'));

it.each<any>(sets.filter((_: unknown, at: number) => scaled(10) === 10 || at % 5 === 0))(
  'adding or deleting any policy converted from "$name" is decided',
  async ({ policies }) => {
    const { objects } = fromIstio([...workloads, ...policies], { skip: true });
    for (const object of objects) expect(await undecidedWithout([object], objects, { hasConfig: false })).toEqual([]);
  },
);
