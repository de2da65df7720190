import { isDeepStrictEqual } from 'node:util';
import { HashedMultimap } from '../../engine/hashed-multimap.ts';
import { runPaced, type Steps } from '../../pacing/steps.ts';
import type { Change, Kind, Stored } from '../../policy/model.ts';
import { idOf } from '../../policy/packed.ts';
import type { Sink } from '../../store/contract.ts';
import type { ResourceCollection } from '../api/objects.ts';
import { succeeding, type Resource } from './resource.ts';

export interface CacheUpdate {
  /** By key; `undefined` is a deletion. */
  readonly resources: ReadonlyMap<string, Resource | undefined>;
  /** Whether these are all there are, so that any others have been deleted. */
  readonly whole: boolean;
  /** How far each collection has been read. */
  readonly versions: ReadonlyMap<ResourceCollection, string>;
}

export interface Transition {
  readonly key: string;
  readonly before: Resource | undefined;
  readonly after: Resource | undefined;
  /** False if only the status or metadata changed. */
  readonly matters: boolean;
}

/** The custom resources that this instance enforces. One update must end before the next begins. */
export class ResourceCache {
  private readonly resources = new Map<string, Resource>();
  /** Those that put something in force. */
  private readonly byId = new HashedMultimap<Resource>(({ namespace, kind, objects: [object] }) =>
    idKey(namespace, kind, object ? idOf(object) : ''),
  );
  private readonly waiting = new Set<() => void>();
  private versions: CacheUpdate['versions'] = new Map();
  private updating = false;

  /** Whether the first list has arrived. */
  get isLoaded(): boolean {
    return this.versions.size > 0;
  }

  get(key: string): Resource | undefined {
    return this.resources.get(key);
  }

  /** Of every flavor. */
  withId(namespace: string, kind: Kind, id: string): Resource[] {
    return this.byId.get(idKey(namespace, kind, id));
  }

  /** Whether this version of a resource, or something later, has arrived. */
  hasReached({ kind, namespace, resourceVersion }: Resource): boolean {
    for (const [collection, version] of this.versions) {
      const covers = collection.kind === kind && (collection.namespace ?? namespace) === namespace;
      if (covers) return BigInt(version) >= BigInt(resourceVersion);
    }
    return false;
  }

  /** Waits for a condition. It is tested only between updates, when cache and index agree. Gives false if the signal comes first. */
  until(condition: () => boolean, signal: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const test = (): void => {
        const held = !this.updating && condition();
        if (!held && !signal.aborted) return;
        this.waiting.delete(test);
        signal.removeEventListener('abort', test);
        resolve(held);
      };
      this.waiting.add(test);
      signal.addEventListener('abort', test);
      test();
    });
  }

  /** Applies the differences as one change, and calls `observe` for each resource in the update. */
  async update(update: CacheUpdate, sink: Sink, observe: (transition: Transition) => void): Promise<void> {
    this.updating = true;
    try {
      const { transitions, change } = await runPaced(this.compare(update));
      if (change.put.length + change.remove.length > 0) await sink(change);
      await runPaced(this.commit(transitions, observe));
      this.versions = update.versions;
    } finally {
      this.updating = false;
    }
    this.wakeWaiters();
  }

  /** Has `until` test its conditions again. */
  wakeWaiters(): void {
    for (const test of this.waiting) test();
  }

  private *compare({ resources, whole }: CacheUpdate): Steps<{ transitions: Transition[]; change: Change }> {
    const transitions: Transition[] = [];
    const put: Stored[] = [];
    const remove: string[] = [];
    const note = (key: string, read: Resource | undefined): void => {
      const transition = transitionOf(key, this.resources.get(key), read);
      transitions.push(transition);
      const [old, next] = [transition.before?.objects ?? [], transition.after?.objects ?? []];
      if (old === next) return;
      put.push(...next);
      for (const { key: gone } of old) if (!next.some((object) => object.key === gone)) remove.push(gone);
    };
    for (const [key, resource] of resources) {
      note(key, resource);
      yield;
    }
    for (const key of whole ? this.resources.keys() : []) {
      if (!resources.has(key)) note(key, undefined);
      yield;
    }
    return { transitions, change: { put, remove } };
  }

  private *commit(transitions: readonly Transition[], observe: (transition: Transition) => void): Steps {
    for (const { key, before, after } of transitions) {
      if (after) this.resources.set(key, after);
      else this.resources.delete(key);
      if (before?.objects[0]) this.byId.delete(before);
      if (after?.objects[0]) this.byId.add(after);
      yield;
    }
    for (const transition of transitions) {
      observe(transition);
      yield;
    }
  }
}

function idKey(namespace: string, kind: Kind, id: string): string {
  return `${namespace}/${kind}/${id}`;
}

function transitionOf(key: string, before: Resource | undefined, read: Resource | undefined): Transition {
  if (!before || !read) return { key, before, after: read, matters: true };
  const after = succeeding(before, read);
  if (!isDeepStrictEqual(before.objects, after.objects)) return { key, before, after, matters: true };
  // The index holds the old objects, so keeping them spares a second copy.
  const { objects } = before;
  const wellFormed = after.wellFormed && (objects[0] ?? after.wellFormed);
  const matters = before.uid !== after.uid || before.generation !== after.generation;
  return { key, before, after: { ...after, objects, wellFormed }, matters };
}
