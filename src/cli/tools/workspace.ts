import { loadConfig, type LoadedConfig } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import type { Engine } from '../../engine/engine.ts';
import { isPolicyEntry, type Entry } from '../../engine/entry.ts';
import type { Explanation } from '../../inspect/answers.ts';
import { View } from '../../inspect/view.ts';
import type { HttpResponse } from '../../request/answer.ts';
import { assemble, type Assembly } from '../../request/assembly.ts';
import type { Denials } from '../../request/denials/denials.ts';
import { responseTo } from '../../request/denials/described.ts';
import { loadDenials } from '../../request/denials/load.ts';
import type { Mapped } from '../../request/mapping/mapper.ts';
import { describeFileProblem, FileError } from '../../input/file-problem.ts';
import { describeProblem, InputError, printable, quote } from '../../input/problem.ts';
import { runNow } from '../../pacing/steps.ts';
import { describeSource, isPolicy } from '../../policy/model.ts';
import { explainCheck, explainWithoutCheck } from '../../request/explain.ts';
import type { Pipeline } from '../../request/pipeline.ts';
import { mapQuestion, type Question } from '../../request/question.ts';
import { readManifests } from '../../store/manifest-files.ts';
import { describeMapping } from '../../warnings/mapping/description.ts';
import { membersAmong } from '../../warnings/mapping/subjects.ts';
import { warningsOn } from '../../warnings/warnings.ts';
import { clusterViewOf } from '../sources/cluster-view.ts';
import { sourcesOf, type Origin } from '../sources/origin.ts';

const mostMappingWarnings = 10;

export interface SettingsFlags {
  readonly config?: string | undefined;
  readonly rootNamespace?: string | undefined;
}

interface Reading extends Pick<Origin, 'revision'> {
  readonly asCluster?: boolean | undefined;
}

export function warn(message: string): void {
  console.error(`warning: ${printable(message)}`);
}

/** The settings that `serve` would have, from these flags and the environment. */
export async function readSettings({ config, rootNamespace }: SettingsFlags): Promise<LoadedConfig> {
  const settings = await loadConfig({ config, rootNamespace }, process.env);
  settings.warnings.forEach(warn);
  return settings;
}

interface OpenAssembly extends Assembly {
  readonly denials: Denials | undefined;
}

/** Rejects with the `InputError` of `serve` for a mistake in the mapping or the denials, or for a bad key file. */
export async function openAssembly(config: Config): Promise<OpenAssembly> {
  const assembly = { ...assemble(config), denials: await loadDenials(config) };
  await assembly.mapper.start();
  return assembly;
}

export function nothingFoundIn(paths: readonly string[]): string {
  return `no AccessPolicy or AccessRole is in ${paths.map(quote).join(' or ')}`;
}

/** Manifests from files, put in force as `serve --policies` would. */
export class Workspace {
  readonly engine: Engine;
  readonly pipeline: Pipeline;
  readonly entries: readonly Entry[];
  readonly denials: Denials | undefined;
  private readonly config: Config;
  private readonly rootIsNamed: boolean;
  private readonly decidedIn = new Set<string>();

  /** Rejects with an `InputError` unless every file can be read, and some hold manifests. */
  static async open(
    settings: LoadedConfig,
    paths: readonly string[],
    { revision, asCluster }: Reading = {},
  ): Promise<Workspace> {
    const { config } = settings;
    const assembly = await openAssembly(config);
    const files = await readManifests(await sourcesOf({ paths, revision }), config.namespace);
    const { objects, problems } = asCluster
      ? clusterViewOf(files, config)
      : { ...files, objects: files.manifests.map(({ object }) => object) };
    if (problems.length > 0) throw new FileError(problems);
    if (files.manifests.length + files.malformed.length === 0) throw new InputError(nothingFoundIn(paths));
    files.warnings.map(describeFileProblem).forEach(warn);
    const entries = runNow(assembly.engine.apply({ put: objects, remove: [] }));
    return new Workspace(settings, assembly, entries);
  }

  private constructor(settings: LoadedConfig, { engine, pipeline, denials }: OpenAssembly, entries: readonly Entry[]) {
    this.engine = engine;
    this.entries = entries;
    this.config = settings.config;
    this.rootIsNamed = settings.rootIsNamed;
    this.pipeline = pipeline;
    this.denials = denials;
  }

  async map(question: Question): Promise<Mapped> {
    const mapped = await mapQuestion(this.pipeline, question, this.config);
    if (mapped.kind === 'check') this.noteCheckIn(mapped.check.namespace);
    return mapped;
  }

  /** For `unseenDeniesWarning`, to which a third namespace makes no difference. */
  noteCheckIn(namespace: string): void {
    if (this.decidedIn.size < 2) this.decidedIn.add(namespace);
  }

  viewOf(namespace: string): View {
    return new View(this.engine, namespace, { mayReadRoot: true, mapping: this.config.mapping });
  }

  responseTo(
    question: Question,
    mapped: Mapped,
    verdict: Pick<Explanation, 'allowed' | 'reason'>,
  ): HttpResponse | undefined {
    return responseTo(question, mapped, verdict, {
      config: this.config,
      pipeline: this.pipeline,
      denials: this.denials,
    });
  }

  explain(mapped: Mapped): Explanation {
    if (mapped.kind !== 'check') return explainWithoutCheck(mapped);
    return runNow(explainCheck(this.viewOf(mapped.check.namespace), mapped));
  }

  /** Where a policy does not suit this config, the verdicts may not show it. */
  mappingWarnings(): string[] {
    const membersOf = membersAmong(this.entries.map(({ object }) => object));
    const surroundings = { mapping: describeMapping(this.config), membersOf };
    const all = this.entries.filter(isPolicyEntry).flatMap((policy) =>
      runNow(warningsOn(policy.object, surroundings, policy))
        .filter(({ isDueToConfig }) => isDueToConfig)
        .map((warning) => `${describeSource(policy.object)}: ${describeProblem(warning)}`),
    );
    const more = all.length - mostMappingWarnings;
    return more > 0 ? [...all.slice(0, mostMappingWarnings), `and ${more} more; run ketogate validate`] : all;
  }

  /** In the cluster, a deny that a check so far did not see would apply to it if it is in the root namespace. */
  unseenDeniesWarning(): string | undefined {
    if (this.rootIsNamed) return undefined;
    const withDenies = new Set(
      this.entries.flatMap(({ object }) => (isPolicy(object) && object.spec.effect === 'deny' ? object.namespace : [])),
    );
    withDenies.delete(this.engine.rootNamespace);
    const unseen = [...withDenies].filter((name) => [...this.decidedIn].some((other) => other !== name));
    if (unseen.length === 0) return undefined;
    const denies = `the denies in ${unseen.map(quote).join(', ')} are not applied to checks in other namespaces`;
    return `${denies}, since the root namespace defaults to ${quote(this.engine.rootNamespace)}; name your cluster's with --root-namespace`;
  }

  /** A check in a namespace without policies is denied, but that is seldom the question that was meant. */
  namespaceHint(mapped: Mapped): string | undefined {
    if (mapped.kind !== 'check') return undefined;
    const { namespace } = mapped.check;
    const held = new Set(this.entries.map(({ object }) => object.namespace));
    if (held.has(namespace) || held.has(this.engine.rootNamespace)) return undefined;
    return `this is decided in the namespace ${quote(namespace)}, but the files hold only ${[...held].map(quote).join(', ')}`;
  }
}
