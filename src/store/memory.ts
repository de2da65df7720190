import { Queue } from '../net/queue.ts';
import type { Spec, Stored } from '../policy/model.ts';
import { pack } from '../policy/packed.ts';
import { keyText } from './object-key.ts';
import { creationClock } from './clock.ts';
import { StoreError, type ObjectKey, type Edit, type Sink, type Store } from './contract.ts';

/** Holds what is written until the program ends. */
export class MemoryStore implements Store {
  private readonly objects = new Map<string, Stored>();
  private readonly queue = new Queue();
  private readonly now = creationClock();
  private sink: Sink | undefined;

  start(sink: Sink): Promise<void> {
    this.sink = sink;
    return Promise.resolve();
  }

  stop(): Promise<void> {
    return this.queue.drained();
  }

  unready(): undefined {
    return undefined;
  }

  syncAge(): number {
    return 0;
  }

  holds(): boolean {
    return true;
  }

  write(objectKey: ObjectKey, edit: Edit): Promise<Spec | undefined> {
    return this.queue.run(async () => {
      if (!this.sink) throw new StoreError('unavailable', 'the store has not started');
      const key = `memory:${keyText(objectKey)}`;
      const present = this.objects.get(key);
      const spec = edit(present?.spec);
      if (spec) {
        const source = { store: 'memory', name: spec.id } as const;
        const created = present?.created ?? this.now();
        const object = pack({ key, namespace: objectKey.namespace, source, created, spec });
        await this.sink({ put: [object], remove: [] });
        this.objects.set(key, object);
      } else if (present) {
        await this.sink({ put: [], remove: [key] });
        this.objects.delete(key);
      }
      return spec;
    });
  }
}
