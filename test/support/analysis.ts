import { diff } from '../../src/analysis/diff.ts';
import { PolicySet } from '../../src/analysis/policy-set.ts';
import { vias, type Scope } from '../../src/analysis/ways/way.ts';
import { mappingSchema } from '../../src/config/mapping.ts';
import type { Stored } from '../../src/policy/model.ts';

export const scope: Scope = { vias, from: Date.parse('2029-01-01T00:00:00Z'), hasConfig: true };

/** In an instance whose own namespace is `default`, and whose root is `root`. */
export function setOf(objects: Stored[], mapping: object = {}) {
  return new PolicySet(objects, { namespace: 'default', rootNamespace: 'root', mapping: mappingSchema.parse(mapping) });
}

export function diffOf(
  before: Stored[],
  after: Stored[],
  { mapping, ...options }: Partial<Scope> & { mapping?: object } = {},
) {
  return diff(setOf(before, mapping), setOf(after, mapping), { ...scope, ...options });
}
