import type { Problem } from '../input/problem.ts';
import { isMapping } from '../input/shape.ts';
import type { Stored } from '../policy/model.ts';

/**
 * A null field counts as absent, as in the cluster. These are the ones whose absence can let more requests through.
 * A template with a missing value leaves them.
 */
export function nullWarnings(written: Record<string, unknown>, { spec, namespace }: Stored): Problem[] {
  const warnings: Problem[] = [];
  const ifNull = (path: readonly string[], result: string): void => {
    if (valueAt(written, path) !== null) return;
    warnings.push({ path, message: `has no value, so ${result}`, help: 'give it a value, or remove it' });
  };

  ifNull(['metadata', 'namespace'], `the namespace is "${namespace}"`);
  if (spec.kind === 'AccessRole') {
    ifNull(['spec', 'id'], 'policies must name this role by its metadata.name');
    ifNull(['spec', 'flavor'], 'this role serves every flavor');
  } else if (spec.effect === 'allow') {
    ifNull(['spec', 'conditions'], 'this policy allows without any condition');
    ifNull(['spec', 'dryRun'], 'this policy is enforced');
  }
  for (const { key } of spec.kind === 'AccessPolicy' ? spec.conditions : []) {
    ifNull(['spec', 'conditions', key, 'options', 'delimiter'], 'the text may stand anywhere in the resource');
  }
  return warnings;
}

function valueAt(root: unknown, path: readonly string[]): unknown {
  return path.reduce((value, step) => (isMapping(value) ? value[step] : undefined), root);
}
