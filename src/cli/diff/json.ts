import type { Edit } from '../../analysis/changes.ts';
import { describeSource, type Stored } from '../../policy/model.ts';
import { plain } from '../tools/paint.ts';
import { fieldChanges } from './causes.ts';
import { asText } from './phrase.ts';
import { sections, type Item, type Report } from './report.ts';

export function jsonOf(report: Report): object {
  return Object.fromEntries(sections.map(([name]) => [name, report[name].map(itemJson)]));
}

function itemJson({ about, lines, command }: Item): object {
  const { namespace } = about;
  if ('key' in about) return { namespace, policy: null, configKey: about.key, why: about.why };
  const { policy, causes } = about;
  const common = {
    namespace,
    policy: policy.spec.id,
    policyNamespace: policy.namespace,
    source: describeSource(policy),
    text: lines.map((line) => asText(line, plain)),
    causes: causes.map(causeJson),
  };
  if ('why' in about) return { ...common, direction: about.direction, why: about.why };
  const { subjects, actions, resources, example } = about;
  const isCut = subjects.isCut || actions.isCut || resources.isCut;
  return {
    ...common,
    subjects: subjects.items,
    actions: actions.items,
    resources: resources.items,
    isCut,
    example,
    command,
  };
}

function causeJson({ before, after }: Edit): object {
  const object = (after ?? before) as Stored;
  return {
    kind: object.spec.kind,
    namespace: object.namespace,
    id: object.spec.id,
    change: before ? (after ? 'edited' : 'deleted') : 'added',
    fields: before && after && fieldChanges(before.spec, after.spec).map(({ field }) => field),
  };
}
