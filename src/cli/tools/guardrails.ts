import { questionOf } from '../../analysis/example.ts';
import { checkGuardrail, type Guardrail, type GuardrailResult } from '../../analysis/guardrails.ts';
import { PolicySet } from '../../analysis/policy-set.ts';
import { vias } from '../../analysis/ways/way.ts';
import type { LoadedConfig } from '../../config/load.ts';
import { quote } from '../../input/problem.ts';
import { describeSource, type Policy } from '../../policy/model.ts';
import { qualifiedId } from '../../policy/packed.ts';
import { checkCommand, type PolicyFlags } from './check-command.ts';
import { typosIn } from './guardrail-typos.ts';
import { requireRoot, scopeOf } from './proof-settings.ts';
import type { GuardrailCase } from './test-case.ts';
import type { Failure, Result } from './test-result.ts';
import type { Workspace } from './workspace.ts';

/** Keto's routes see one flavor each, so hardly any check is allowed on all of them. */
const defaultVias = { never: vias, always: vias.filter((via) => via !== 'keto') };

/** Proves the `never` and `always` of test files, for one set of manifests. */
export class Guardrails {
  private readonly workspace: Workspace;
  private readonly settings: LoadedConfig;
  private readonly flags: PolicyFlags;
  private known: PolicySet | undefined;

  constructor(workspace: Workspace, settings: LoadedConfig, flags: PolicyFlags) {
    this.workspace = workspace;
    this.settings = settings;
    this.flags = flags;
  }

  /** Rejects with an `InputError` if the root namespace has to be named. */
  async prove(testCase: GuardrailCase): Promise<Result> {
    const { set, settings } = this;
    requireRoot(settings, set.namespaces);
    const { namespace = settings.config.namespace, via, at } = testCase;
    const guardrail = { ...testCase.guardrail, namespace };
    const scope = scopeOf(settings, via ?? defaultVias[guardrail.kind], at);
    const typos = typosIn(guardrail, settings.config);
    if (typos.length > 0) return { failure: { message: 'a part of this guardrail can never match', hints: typos } };
    const result = await checkGuardrail(set, guardrail, scope);
    if (result.kind !== 'holds') return { failure: await this.failureOf(result, guardrail, scope.from) };
    const proved = `proved in ${namespace === '*' ? 'every namespace' : `the namespace ${namespace}`}`;
    const { uncovered } = result;
    return {
      remark: uncovered.length > 0 ? `${proved}; not covered: the public routes ${uncovered.join(', ')}` : proved,
    };
  }

  /** A `never` holds easily in a namespace that was not meant. */
  warningsOn({ namespace = this.settings.config.namespace }: GuardrailCase): string[] {
    const { namespaces } = this.set;
    const teams = namespaces.filter((name) => name !== this.settings.config.rootNamespace);
    if (namespace === '*' || namespaces.includes(namespace) || teams.length === 0) return [];
    const sample = quote(teams[0] ?? '');
    return [
      `this guardrail is about the namespace ${quote(namespace)}, which has no policies of its own; give it a namespace such as ${sample}, or "*" for all`,
    ];
  }

  private get set(): PolicySet {
    return (this.known ??= new PolicySet(
      this.workspace.entries.map(({ object }) => object),
      this.settings.config,
    ));
  }

  private async failureOf(
    result: Exclude<GuardrailResult, { kind: 'holds' }>,
    { kind }: Guardrail,
    now: number,
  ): Promise<Failure> {
    switch (result.kind) {
      case 'invalid':
        return { message: 'this guardrail is invalid', hints: result.problems };
      case 'matches nothing':
        return {
          message: 'no check can match this guardrail, so it would hold for ever',
          hints: ['check its patterns, targets, when and via'],
        };
      case 'undecided': {
        const concerning = result.policy ? ` for ${nameOf(result.policy)}` : '';
        return { message: `could be neither proved nor disproved${concerning}`, hints: [result.why] };
      }
      case 'broken': {
        const { example, policy } = result;
        const explanation = this.workspace.explain(await this.workspace.map(questionOf(example, now)));
        const message =
          kind === 'never'
            ? `expected no such check to be allowed, but ${policy ? nameOf(policy) : 'a public route of the config'} allows one`
            : `expected every such check to be allowed, but ${policy ? `${nameOf(policy)} denies one` : 'no policy allows this one'}`;
        return { message, hints: [], command: checkCommand(example, this.flags), explanation };
      }
    }
  }
}

function nameOf(policy: Policy): string {
  return `${qualifiedId(policy)} (${describeSource(policy)})`;
}
