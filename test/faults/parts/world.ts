import type { Stored } from '../../../src/policy/model.ts';
import { spiffe } from '../../e2e/parts/envoy.ts';
import { policy, role } from '../../support/objects.ts';
import { Oracle } from './oracle.ts';

export const caller = spiffe('default', 'web');

export interface Step {
  verb: 'put' | 'remove';
  object: Stored;
}

export type Write = (step: Step) => Promise<unknown>;

/** The policies that a store should hold, the requests that tell its states apart, and the oracle that judges them. */
export class World {
  readonly namespace: string;
  readonly oracle: Oracle;
  private readonly held = new Map<string, Stored>();
  private generation = 0;

  constructor(namespace = 'default', first: 'unready' | 'empty' = 'empty') {
    this.namespace = namespace;
    this.oracle = new Oracle(first === 'empty' ? new Set() : first);
  }

  /** Allows first, so that any first part of them grants too much. */
  get objects(): Stored[] {
    return [...this.held.values()].sort((a, b) => a.spec.id.localeCompare(b.spec.id));
  }

  /** Of the objects that always stay, the last ones, the present ones and the next. */
  get paths(): string[] {
    const generations = new Set([0, Math.max(0, this.generation - 1), this.generation, this.generation + 1]);
    return [...generations].flatMap((n) => [`/grant/${n}`, `/moved/${n}`, `/pair/${n}`, `/by-role/${n}`]);
  }

  /** Replaces one generation of objects with the next. After no step is `/pair/…` or `/by-role/…` allowed. */
  nextSteps(): Step[] {
    const n = ++this.generation;
    const moved = this.rule('allow-moved', caller, `/moved/${n}`);
    const added = [...(n === 1 ? this.objectsOf(0) : []), ...this.objectsOf(n), moved];
    const removed = n === 1 ? [] : this.objectsOf(n - 1).reverse();
    return [
      ...added.map((object): Step => ({ verb: 'put', object })),
      ...removed.map((object): Step => ({ verb: 'remove', object })),
    ];
  }

  /** Its name sorts between the allows and the denies, so that a list that is applied as it comes keeps them far apart. */
  ballast(n: number): Step {
    return { verb: 'put', object: this.rule(`ballast-${n}`, `user-${n}`, `/ballast/${n}`) };
  }

  take({ verb, object }: Step) {
    if (verb === 'put') this.held.set(object.spec.id, object);
    else this.held.delete(object.spec.id);
  }

  /** Tells the oracle that the instance may now come to hold these objects. */
  reveal() {
    const specs = [...this.held.values()].map(({ spec }) => spec);
    const roles = specs.filter((spec) => spec.kind === 'AccessRole' && spec.members.includes(caller));
    const names = [caller, ...roles.map(({ id }) => id)];
    const pathsWith = (effect: string) =>
      specs.flatMap((spec) =>
        spec.kind === 'AccessPolicy' && spec.effect === effect && spec.subjects.some((name) => names.includes(name))
          ? spec.resources
          : [],
      );
    const denied = pathsWith('deny');
    this.oracle.admit(new Set(pathsWith('allow').filter((path) => !denied.includes(path))));
  }

  /** The next change, for an instance that follows each step. `settle` is awaited between a role and a policy. */
  async change(write: Write, settle?: () => Promise<unknown>) {
    let kind;
    for (const step of this.nextSteps()) {
      if (kind !== undefined && kind !== step.object.spec.kind) await settle?.();
      kind = step.object.spec.kind;
      this.take(step);
      this.reveal();
      await write(step);
    }
  }

  /** The next change, for an instance that is cut off or gets it in one piece: no state on the way may show. */
  async changeUnseen(write?: Write) {
    for (const step of this.nextSteps()) {
      this.take(step);
      await write?.(step);
    }
  }

  private objectsOf(n: number): Stored[] {
    const group = `group-${n}`;
    return [
      role({ id: group, flavor: 'exact', members: [caller], namespace: this.namespace }),
      this.rule(`deny-by-role-${n}`, group, `/by-role/${n}`),
      this.rule(`allow-by-role-${n}`, caller, `/by-role/${n}`),
      this.rule(`deny-pair-${n}`, caller, `/pair/${n}`),
      this.rule(`allow-pair-${n}`, caller, `/pair/${n}`),
      this.rule(`allow-grant-${n}`, group, `/grant/${n}`),
    ];
  }

  private rule(id: string, subject: string, path: string): Stored {
    const effect = id.startsWith('deny') ? 'deny' : 'allow';
    const { namespace } = this;
    return policy({ id, namespace, effect, flavor: 'exact', subjects: [subject], resources: [path], actions: ['GET'] });
  }
}
