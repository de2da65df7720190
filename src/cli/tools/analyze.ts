import { findNeedless, type NeedlessAllow } from '../../analysis/needless.ts';
import { PolicySet } from '../../analysis/policy-set.ts';
import type { LoadedConfig } from '../../config/load.ts';
import { problemIn } from '../../input/document.ts';
import type { FileProblem } from '../../input/file-problem.ts';
import { quote, type Problem } from '../../input/problem.ts';
import { describeSource, type Policy, type Stored } from '../../policy/model.ts';
import type { ManifestFiles } from '../../store/manifest-files.ts';
import { Progress } from '../progress.ts';
import { clusterViewOf } from '../sources/cluster-view.ts';
import { requireRoot, scopeOf } from './proof-settings.ts';

const mostNamed = 3;

/** What `validate --analyze` adds. An allow that the cluster does not load covers no other. */
export async function analyze(
  files: ManifestFiles,
  settings: LoadedConfig,
): Promise<Record<'warnings' | 'undecided', FileProblem[]>> {
  const { objects, manifests } = clusterViewOf(files, settings.config);
  const set = new PolicySet(objects, settings.config);
  requireRoot(settings, set.namespaces);
  let progress: Progress | undefined;
  const needless = await findNeedless(set, scopeOf(settings), (_done, total) => {
    if (process.stderr.isTTY) (progress ??= new Progress('analyzed', total, 'allows', process.stderr)).advance();
  });
  progress?.end();

  const documents = new Map(manifests.map(({ object, document }) => [object, document]));
  const about = (object: Stored, { message, help }: Omit<Problem, 'path'>): FileProblem[] => {
    const document = documents.get(object);
    return document ? [problemIn(document, { path: [], message, help })] : [];
  };
  return {
    warnings: [
      ...needless.allows.flatMap((allow) =>
        about(allow.policy, {
          message: `the allow ${quote(allow.policy.spec.id)} ${causeOf(allow)}`,
          help: 'deleting it changes no answer',
        }),
      ),
      ...needless.roles.flatMap((role) =>
        about(role, {
          message: `no policy can use the role ${quote(role.spec.id)}`,
          help: "name it in a policy's subjects, or delete it",
        }),
      ),
    ],
    undecided: needless.undecided.flatMap(({ policy, why }) =>
      about(policy, { message: `the allow ${quote(policy.spec.id)} may or may not be needed: ${why}` }),
    ),
  };
}

function causeOf({ policy, cause, by }: NeedlessAllow): string {
  const named = (effect: string): string => namesOf(by.filter(({ spec }) => spec.effect === effect));
  switch (cause) {
    case 'ended':
      return `ended at ${policy.spec.expiresAt ?? ''}`;
    case 'cannot match':
      return 'cannot match any check';
    case 'blocked':
      return `is blocked by ${named('deny')}`;
    case 'covered':
      return `is covered by ${named('allow')}${named('deny') === '' ? '' : `, and otherwise blocked by ${named('deny')}`}`;
  }
}

function namesOf(policies: readonly Policy[]): string {
  const names = policies.slice(0, mostNamed).map((policy) => `${quote(policy.spec.id)} (${describeSource(policy)})`);
  if (policies.length > mostNamed) names.push(`${policies.length - mostNamed} more`);
  return names.join(' and ');
}
