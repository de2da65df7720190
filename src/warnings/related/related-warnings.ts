import type { Problem } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Stored } from '../../policy/model.ts';
import { getWithoutHead } from './head.ts';
import { denyOnPublicPath } from './public.ts';
import { denyOnTimedRole, nestedRole, renamedRole, roleOfOtherFlavor } from './roles.ts';
import type { RelatedRule } from './rule.ts';
import { TopicMap } from './topic-map.ts';

const rules: readonly RelatedRule[] = [
  roleOfOtherFlavor,
  renamedRole,
  nestedRole,
  denyOnTimedRole,
  getWithoutHead,
  denyOnPublicPath,
];

/** For one topic. Past this a warning may be missed, which is the price of not being quadratic. */
const mostFound = 100;
/** Stands for all namespaces but the root. */
const teams = '*';

export interface RelatedOptions {
  readonly rootNamespace: string;
  /** What is there already. It is read at the first question; until then, nothing is kept and `note` does nothing. */
  readonly existing?: () => Iterable<Stored>;
  /** Told of each object that was asked about, when its warnings may have changed. */
  readonly onStale?: (key: string) => void;
}

/** The warnings that depend on other objects, for `validate`, the status and REST writes alike. */
export class RelatedWarnings {
  private readonly options: RelatedOptions;
  private readonly objects = new TopicMap<Stored>();
  private readonly filed = new Map<string, { object: Stored; topics: readonly string[] }>();
  /** Changes that are not filed yet, by key. `undefined` is a deletion. */
  private readonly pending = new Map<string, Stored | undefined>();
  /** Which keys looked up which topics. Kept only for `onStale`. */
  private readonly readers = new TopicMap<string>();
  private readonly topicsRead = new Map<string, string[]>();
  private unread: Iterator<Stored> | undefined;

  constructor(options: RelatedOptions) {
    this.options = options;
  }

  get isBehind(): boolean {
    return this.pending.size > 0;
  }

  /** Takes constant time, so it delays no change. `undefined` is a deletion. */
  note(key: string, object: Stored | undefined): void {
    if (this.options.existing && !this.unread) return;
    this.pending.set(key, object);
    // With nobody asking, objects that come and go must not pile up.
    if (!object && !this.filed.has(key) && !this.topicsRead.has(key)) this.pending.delete(key);
  }

  /** Paths start at the spec. */
  *warningsOn(object: Stored): Steps<Problem[]> {
    yield* this.catchUp();
    this.forgetReads(object.key);
    const warnings: Problem[][] = [];
    for (const rule of rules) warnings.push(yield* rule.warningsOn(object, (topic) => this.find(object, topic)));
    return warnings.flat();
  }

  /** Files what has been noted. Several callers may be at it at once. */
  *catchUp(): Steps {
    this.unread ??= this.options.existing?.()[Symbol.iterator]();
    for (let next = this.unread?.next(); next && !next.done; next = this.unread?.next()) {
      this.pending.set(next.value.key, next.value);
      yield;
    }
    for (const [key, object] of this.pending) {
      const topics = object ? yield* this.topicsOf(object) : [];
      if (this.pending.has(key) && this.pending.get(key) === object) yield* this.file(key, object, topics);
      yield;
    }
  }

  private *topicsOf(object: Stored): Steps<string[]> {
    const places = object.namespace === this.options.rootNamespace ? [object.namespace] : [object.namespace, teams];
    const topics = new Set<string>();
    for (const rule of rules) {
      const given = rule.topicsOf?.(object) ?? [];
      for (const topic of Array.isArray(given) ? given : yield* given) topics.add(topic);
    }
    return places.flatMap((place) => [...topics].map((topic) => `${place} ${topic}`));
  }

  private *file(key: string, object: Stored | undefined, topics: readonly string[]): Steps {
    const old = this.filed.get(key);
    this.pending.delete(key);
    this.filed.delete(key);
    this.forgetReads(key);
    if (old) for (const topic of old.topics) this.objects.delete(topic, old.object);
    if (object && topics.length > 0) {
      for (const topic of topics) this.objects.add(topic, object);
      this.filed.set(key, { object, topics });
    }
    for (const topic of topics.concat(old?.topics ?? [])) {
      for (const reader of this.readers.take(topic)) {
        this.options.onStale?.(reader);
        yield;
      }
    }
  }

  /** A team's object meets its own namespace and the root. The root's meets all. */
  private find({ key, namespace }: Stored, topic: string): Stored[] {
    const { rootNamespace, onStale } = this.options;
    return [namespace, namespace === rootNamespace ? teams : rootNamespace].flatMap((place) => {
      const placed = `${place} ${topic}`;
      if (onStale) this.noteRead(key, placed);
      const found: Stored[] = [];
      for (const object of this.objects.get(placed)) if (found.push(object) === mostFound) break;
      // Sorted, so that every replica names the same object.
      return found.sort((a, b) => (a.key < b.key ? -1 : 1));
    });
  }

  private noteRead(key: string, topic: string): void {
    this.readers.add(topic, key);
    const topics = this.topicsRead.get(key);
    if (topics) topics.push(topic);
    else this.topicsRead.set(key, [topic]);
  }

  private forgetReads(key: string): void {
    for (const topic of this.topicsRead.get(key) ?? []) this.readers.delete(topic, key);
    this.topicsRead.delete(key);
  }
}
