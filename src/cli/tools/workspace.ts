import { loadConfig } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { Engine } from '../../engine/engine.ts';
import type { Entry } from '../../engine/entry.ts';
import type { Explanation } from '../../engine/inspect/answers.ts';
import { explain } from '../../engine/inspect/explain.ts';
import { View } from '../../engine/inspect/view.ts';
import type { Mapped } from '../../envoy/mapping/mapper.ts';
import { FileError } from '../../input/file-problem.ts';
import { InputError, printable, quote } from '../../input/problem.ts';
import { runNow } from '../../pacing/steps.ts';
import { contextOf } from '../../policy/check.ts';
import { explainMapped, type MapRequest } from '../../rest/v1/request.ts';
import { readManifestFiles } from '../../store/manifest-files.ts';
import { requestMapper } from './map-request.ts';
import type { Question } from './question.ts';

/** The settings that `serve` would have, from this file and the environment. */
export async function readSettings(file: string | undefined): Promise<Config> {
  const { config, warnings } = await loadConfig({ config: file }, process.env);
  for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
  return config;
}

export function nothingFoundIn(paths: readonly string[]): string {
  return `no AccessPolicy or AccessRole is in ${paths.map(quote).join(' or ')}`;
}

/** Manifests from files, put in force as `serve --policies` would. */
export class Workspace {
  readonly engine: Engine;
  readonly entries: readonly Entry[];
  private readonly namespace: string;
  private readonly mapRequest: MapRequest;

  /** Rejects with an `InputError` unless every file can be read, and some hold manifests. */
  static async open(config: Config, paths: readonly string[]): Promise<Workspace> {
    const { manifests, problems } = await readManifestFiles(paths, config.namespace);
    if (problems.length > 0) throw new FileError(problems);
    if (manifests.length === 0) throw new InputError(nothingFoundIn(paths));
    const engine = new Engine(config);
    const entries = runNow(engine.apply({ put: manifests.map(({ object }) => object), remove: [] }));
    return new Workspace(config, engine, entries);
  }

  private constructor(config: Config, engine: Engine, entries: readonly Entry[]) {
    this.engine = engine;
    this.entries = entries;
    this.namespace = config.namespace;
    this.mapRequest = requestMapper(config);
  }

  async map(question: Question): Promise<Mapped> {
    if ('request' in question) return this.mapRequest(question.request, question.namespace);
    const { context = {}, ...parts } = question.check;
    const namespace = question.namespace ?? this.namespace;
    return { kind: 'check', check: { ...parts, namespace, context: contextOf(context) } };
  }

  viewOf(namespace: string): View {
    return new View(this.engine, namespace, { mayReadRoot: true });
  }

  explain(mapped: Mapped): Explanation {
    if (mapped.kind !== 'check') return explainMapped(mapped);
    return runNow(explain(this.viewOf(mapped.check.namespace), mapped.check));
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
