import type { PolicySet } from '../../src/analysis/policy-set.ts';
import type { Via } from '../../src/analysis/ways/way.ts';
import { isPolicy, type PolicySpec, type Stored } from '../../src/policy/model.ts';
import { mapQuestion, type Question } from '../../src/request/question.ts';
import { smallWorld } from '../support/small-world.ts';

export type World = ReturnType<typeof smallWorld>;

const wide: Partial<PolicySpec> = { flavor: 'glob', subjects: ['**'], resources: ['**'], actions: ['**'] };
const anything = { exact: undefined, glob: '**', regex: '<(?s).*>', path: '**' };

/** Most policies say little, so that what they do say decides. */
export function looseObjects(world: World): Stored[] {
  const loosened = (): Stored => {
    const drawn = world.policy();
    const { spec } = drawn;
    const kept = world.pick(['subjects', 'resources', 'resources', 'actions', 'others', 'others', 'all'] as const);
    const any = anything[spec.flavor];
    if (kept === 'all' || spec.public || world.isNarrow) return drawn;
    if (kept === 'others' || !any) return { ...drawn, spec: { ...spec, ...wide } };
    const lists = {
      subjects: [any],
      actions: [any],
      resources: [spec.flavor === 'path' ? '/**' : any],
      [kept]: spec[kept],
    };
    const bare = { conditions: [], targets: undefined, when: undefined, notBefore: undefined, expiresAt: undefined };
    return { ...drawn, spec: { ...spec, ...lists, ...bare } };
  };
  const objects = [...world.some(1, 3, loosened), ...world.some(0, 3, world.role)];
  const hasDeny = objects.some((object) => isPolicy(object) && object.spec.effect === 'deny');
  const open = world.policy();
  const allowsAll = {
    ...open,
    spec: {
      ...open.spec,
      ...wide,
      effect: 'allow',
      public: undefined,
      conditions: [],
      targets: undefined,
      when: undefined,
      dryRun: false,
    },
  } as Stored;
  return hasDeny && world.below(4) ? [...objects, allowsAll] : objects;
}

/** Adds, deletes or moves an object, or changes one field. */
export function edited(world: World, objects: Stored[]): Stored[] {
  const chosen = world.pick(objects);
  const others = objects.filter((object) => object !== chosen);
  const how = world.below(12);
  if (how === 0) return others;
  if (how === 1) return [...objects, ...looseObjects(world).slice(0, 1)];
  if (how === 2) return [...others, { ...chosen, namespace: chosen.namespace === 'root' ? 'shop' : 'root' }];
  for (;;) {
    const drawn: Record<string, unknown> = isPolicy(chosen)
      ? world.policySpec(how === 3 ? undefined : chosen.spec.flavor)
      : world.roleSpec();
    const field = world.pick([...Object.keys(drawn), 'when', 'when', 'when', 'conditions', 'resources', 'targets']);
    const spec: any = { ...chosen.spec, [field]: drawn[field] };
    // A weaker or stronger `when` leaves one direction to be proved.
    if (field === 'when' && drawn.when && isPolicy(chosen) && chosen.spec.when && world.below(2)) {
      spec.when = `(${chosen.spec.when}) ${world.pick(['&&', '||'])} (${drawn.when})`;
    }
    if (field in drawn && JSON.stringify(spec) !== JSON.stringify(chosen.spec))
      return objects.map((object) => (object === chosen ? { ...chosen, spec } : object));
  }
}

/** Questions by one way in. Only a mapping with a `jwt` source has callers with a token. */
export function questionsBy(via: Via, world: World, count: number, mapping: object): Question[] {
  const questions: Question[] = [];
  while (questions.length < count) {
    const question = via === 'proxy' ? world.request('identity' in mapping) : world.check();
    if (via === 'proxy' || ('check' in question && (question.flavor !== undefined) === (via === 'keto')))
      questions.push(question);
  }
  return questions;
}

/** By the real pipeline and the compiled policies, with every allow that lets the check in. */
export async function decide({ assembly: { pipeline, engine }, settings }: PolicySet, question: Question) {
  const mapped = await mapQuestion(pipeline, question, settings);
  const { allowed, reason } = await pipeline.decide(mapped);
  const check = mapped.kind === 'check' ? mapped.check : undefined;
  return { allowed, reason, check, allows: allowed && check ? engine.decide(check, undefined, Infinity).policies : [] };
}
