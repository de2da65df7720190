import { join } from 'node:path';
import { stringify } from 'yaml';
import type { PolicySpec } from '../src/policy/model.ts';
import { scratchFolder } from '../test/support/scratch.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { manifestsOf, workload } from './workloads.ts';

const sizes = [
  ['tenants', 10_000],
  ['mesh', 10_000],
  ['tenants', 100_000],
] as const;

/** `diff`, a guardrail and `--analyze`, each against `validate` on the same YAML file. */
export async function measureAnalysis(rig: Rig): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [shape, size] of sizes) {
    const set = workload(shape, size);
    const documents = manifestsOf(set).map((manifest) => `---\n${stringify(manifest)}`);
    const [allow, deny] = [set.policies[0], set.policies[9]];
    if (!allow || deny?.effect !== 'deny') throw new Error(`${shape} does not start with nine allows and a deny`);
    const wider: PolicySpec = { ...allow, actions: [...allow.actions, 'PURGE'] };
    const { flavor, subjects, resources } = deny;
    const folder = scratchFolder({
      'old.yaml': documents.join(''),
      'wider.yaml': [
        `---\n${stringify(manifestsOf({ ...set, policies: [wider], roles: [] })[0])}`,
        ...documents.slice(1),
      ].join(''),
      'undenied.yaml': documents.toSpliced(9, 1).join(''),
      // No deny keeps the second, so every allow has to be ruled out.
      'never.test.yaml': stringify({
        policies: ['old.yaml'],
        tests: [
          { never: { flavor, subjects, resources, actions: allow.actions } },
          { never: { flavor, actions: ['PURGE'] } },
        ],
      }),
    });
    const file = (name: string): string => join(folder, name);
    let validation: number | undefined;
    const measure = async (what: string, expected: number, ...args: string[]): Promise<void> => {
      const { figures } = await rig.command(args, expected);
      validation ??= figures['wall s'];
      rows.push({
        what: `${what}, ${shape}`,
        policies: size,
        figures: { ...figures, 'times validate': figures['wall s'] / validation },
      });
    };
    await measure('validate', 0, 'validate', file('old.yaml'));
    await measure('diff, a wider allow', 1, 'diff', file('old.yaml'), file('wider.yaml'));
    await measure('diff, a deleted deny', 1, 'diff', file('old.yaml'), file('undenied.yaml'));
    await measure('two guardrails', 0, 'test', file('never.test.yaml'));
    if (size <= 10_000) await measure('validate --analyze', 0, 'validate', '--analyze', file('old.yaml'));
  }
  return rows;
}
