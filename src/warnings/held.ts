import type { Engine } from '../engine/engine.ts';
import { isPolicyEntry, kindOf, type Entry } from '../engine/entry.ts';
import type { Steps } from '../pacing/steps.ts';
import type { Change, Kind } from '../policy/model.ts';
import type { MappingDescription } from './mapping/description.ts';
import { RelatedWarnings } from './related/related-warnings.ts';
import type { Warning } from './rule.ts';
import { warningsOn } from './warnings.ts';

export type State = 'valid' | 'warning' | 'invalid';

/** A server's warnings on what its engine holds. They are found after a change is in force, so they never delay it. */
export class HeldWarnings {
  /** Costs nothing until it is first asked. */
  readonly related: RelatedWarnings;
  private readonly engine: Engine;
  private readonly mapping: MappingDescription;
  /** By key, and only for the objects that have any. */
  private readonly held = new Map<string, { entry: Entry; warnings: readonly Warning[] }>();
  private readonly validWithWarnings: Record<Kind, number> = { AccessPolicy: 0, AccessRole: 0 };

  constructor(engine: Engine, mapping: MappingDescription) {
    this.engine = engine;
    this.mapping = mapping;
    this.related = new RelatedWarnings({ rootNamespace: engine.rootNamespace, existing: () => engine.objects() });
  }

  /** Takes a change that the engine has applied, and the entries that it added. `tell` hears all warnings on each. */
  *follow({ remove }: Change, added: readonly Entry[], tell?: (entry: Entry, all: Warning[]) => void): Steps {
    for (const key of remove) {
      this.forget(key);
      this.related.note(key, undefined);
      yield;
    }
    for (const entry of added) {
      const { object } = entry;
      const { key } = object;
      const all = yield* warningsOn(object, { mapping: this.mapping }, isPolicyEntry(entry) ? entry : undefined);
      const warnings = all.filter(({ isDueToConfig }) => !isDueToConfig);
      this.forget(key);
      this.related.note(key, object);
      if (warnings.length > 0) this.held.set(key, { entry, warnings });
      if (warnings.length > 0) this.count(entry, 1);
      tell?.(entry, all);
      yield;
    }
  }

  /** Those that depend on neither the config nor other objects. */
  on(entry: Entry): readonly Warning[] {
    const held = this.held.get(entry.object.key);
    return held?.entry === entry ? held.warnings : [];
  }

  countsOf(kind: Kind): Record<State, number> {
    const { valid, invalid } = this.engine.counts[kind];
    // The engine is ahead while a change is being followed.
    const warning = Math.min(valid, this.validWithWarnings[kind]);
    return { valid: valid - warning, warning, invalid };
  }

  private forget(key: string): void {
    // Mostly there are none, and a look-up would hash the key all the same.
    const held = this.held.size > 0 ? this.held.get(key) : undefined;
    if (!held) return;
    this.count(held.entry, -1);
    this.held.delete(key);
  }

  private count(entry: Entry, step: number): void {
    if (entry.errors.length === 0) this.validWithWarnings[kindOf(entry)] += step;
  }
}
