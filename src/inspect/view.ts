import type { MappingConfig } from '../config/mapping.ts';
import { describeProblem, type Problem } from '../input/problem.ts';
import { extensionsOf, writeKetoDocument } from '../policy/keto-document.ts';
import { describeSource, type Stored } from '../policy/model.ts';
import { writeFields } from '../policy/spec.ts';
import { duplicateIdWarnings } from '../warnings/duplicate-id.ts';
import type { Engine } from '../engine/engine.ts';
import type { Entry, PolicyEntry, RoleEntry } from '../engine/entry.ts';
import { runNow } from '../pacing/steps.ts';
import { warningsOn } from '../warnings/warnings.ts';
import type { Hidden, ObjectView, PolicyHeading, PolicyView } from './answers.ts';

const mostProblemsShown = 20;
const longestDescription = 1000;

/** Warnings that have been found already. */
export interface KnownWarnings {
  on(entry: Entry): readonly Problem[] | undefined;
}

interface ViewOptions {
  readonly mayReadRoot: boolean;
  readonly time?: number;
  /** A server's. Without them, a policy's warnings are found when it is shown, in one go. */
  readonly warnings?: KnownWarnings | undefined;
  /** Says where a request has its credentials, which no answer shows. */
  readonly mapping?: MappingConfig;
}

/** What one caller sees of one namespace. Whatever an answer says of an object is worded here. */
export class View {
  readonly engine: Engine;
  readonly namespace: string;
  /** For look-ups, which have no check to bring one. */
  readonly time: number;
  readonly mapping: MappingConfig | undefined;
  private readonly mayReadRoot: boolean;
  private readonly warnings: KnownWarnings | undefined;

  constructor(engine: Engine, namespace: string, { mayReadRoot, time = Date.now(), warnings, mapping }: ViewOptions) {
    this.mapping = mapping;
    this.time = time;
    this.engine = engine;
    this.namespace = namespace;
    this.mayReadRoot = mayReadRoot;
    this.warnings = warnings;
  }

  /** The namespaces whose objects a check sees. */
  get scope(): string[] {
    return [...new Set([this.namespace, this.engine.rootNamespace])];
  }

  *policies(): Generator<PolicyEntry, void, void> {
    for (const namespace of this.scope) yield* this.engine.policiesIn(namespace);
  }

  *roles(): Generator<RoleEntry, void, void> {
    for (const namespace of this.scope) yield* this.engine.rolesIn(namespace);
  }

  rolesNamed(id: string): Stored[] {
    return this.scope.flatMap((namespace) => this.engine.find(namespace, 'AccessRole', id));
  }

  shows({ namespace }: Stored): boolean {
    return this.mayReadRoot || namespace === this.namespace;
  }

  /** The object with its details, or by id alone. */
  show<Details>(object: Stored, details: () => Details): Details | Hidden {
    return this.shows(object) ? details() : { id: object.spec.id };
  }

  reference(object: Stored): ObjectView | Hidden {
    return this.show(object, () => placeOf(object));
  }

  warningsOf(policy: PolicyEntry): readonly Problem[] {
    const { object } = policy;
    const warnings = this.warnings?.on(policy) ?? runNow(warningsOn(object, {}, policy));
    const namesakes = this.engine.find(object.namespace, 'AccessPolicy', object.spec.id);
    return [...duplicateIdWarnings(object, namesakes), ...warnings];
  }

  heading(policy: PolicyEntry): PolicyHeading {
    const { spec } = policy.object;
    const { description, flavor, effect, dryRun } = spec;
    const { errors } = policy;
    const warnings = this.warningsOf(policy);
    return {
      ...placeOf(policy.object),
      description: description.slice(0, longestDescription),
      flavor,
      effect,
      ...writeFields(spec, extensionsOf(spec)),
      dryRun,
      state: errors.length > 0 ? 'invalid' : warnings.length > 0 ? 'warning' : 'valid',
      errors: errors.slice(0, mostProblemsShown).map(describeProblem),
      warnings: warnings.slice(0, mostProblemsShown).map(describeProblem),
    };
  }

  whole(policy: PolicyEntry): PolicyView {
    return { ...writeKetoDocument(policy.object.spec), ...this.heading(policy) } as PolicyView;
  }
}

function placeOf(object: Stored): ObjectView {
  return { id: object.spec.id, namespace: object.namespace, source: describeSource(object) };
}
