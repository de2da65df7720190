// Measures the engine on one shape and size, in a process of its own so that no run warms or crowds another.
import { Engine } from '../src/engine/engine.ts';
import { runNow } from '../src/pacing/steps.ts';
import { contextOf, emptyContext, type Check } from '../src/policy/check.ts';
import { holdsFor } from '../src/policy/truth.ts';
import type { Spec, Stored } from '../src/policy/model.ts';
import { pack } from '../src/policy/packed.ts';
import type { ShapeName } from './shapes.ts';
import { median, quantile } from './statistics.ts';
import { workload, type Case } from './workloads.ts';

export interface EngineResult {
  /** All in microseconds. */
  readonly check: number;
  readonly checkP99: number;
  readonly scan: number;
  readonly change: number;
  readonly changeP99: number;
}

const namespace = 'default';
/** The compiler shares this core, so it takes a while until the code is as fast as in a server. */
const milliseconds = { warmUp: 1500, timed: 1500 };

// Through JSON, the strings lie in memory as they do after a request or a file was parsed.
const { policies, roles, cases } = JSON.parse(
  JSON.stringify(workload(process.argv[2] as ShapeName, Number(process.argv[3]))),
) as ReturnType<typeof workload>;

function stored(spec: Spec): Stored {
  return pack({ key: spec.kind + spec.id, namespace, source: { store: 'memory', name: spec.id }, created: 0, spec });
}

const engine = new Engine({ rootNamespace: namespace });
runNow(engine.apply({ put: [...policies, ...roles].map(stored), remove: [] }));
const entries = [...engine.policiesIn(namespace)];

/** The same matchers with no index. */
function scan(check: Check): boolean {
  const { subject, resource, action } = check;
  const budget = engine.newBudget(1e6);
  const names = [subject, ...(check.groups ?? []), ...engine.membershipOf(check).roles.map(({ id }) => id)];
  const applying = entries.filter(
    ({ subjects, resources, actions, conditions, effect }) =>
      actions.matches(action, budget) &&
      resources.matches(resource, budget) &&
      names.some((name) => subjects.matches(name, budget)) &&
      conditions.every(({ test }) => holdsFor(effect, test(check, budget))),
  );
  return applying.length > 0 && applying.every(({ effect }) => effect === 'allow');
}

/** Microseconds for each item, less what reading the clock takes. */
function timeEach<Item>(items: readonly Item[], work: (item: Item) => void): number[] {
  const clock = median(items.map(() => -performance.now() + performance.now()));
  return items.map((item) => {
    const start = performance.now();
    work(item);
    return (performance.now() - start - clock) * 1000;
  });
}

function answering(decide: (check: Check) => boolean): (asked: Case) => void {
  return ({ subject, groups, resource, action, context: values, allowed }) => {
    const context = values ? contextOf(values) : emptyContext;
    if (decide({ namespace, subject, groups, resource, action, context, time: 0 }) !== allowed) {
      throw new Error(`wrong answer for ${subject} ${resource} ${action}`);
    }
  };
}

/** Goes through the items again and again, first to warm up. */
function timeForAWhile<Item>(items: readonly Item[], work: (item: Item) => void): number[] {
  const passesFor = (span: number): number[][] => {
    const passes: number[][] = [];
    for (const end = performance.now() + span; performance.now() < end;) passes.push(timeEach(items, work));
    return passes;
  };
  passesFor(milliseconds.warmUp);
  return passesFor(milliseconds.timed).flat();
}

const indexed = answering((check) => engine.decide(check).allowed);
const checks = timeForAWhile(cases, indexed);
const scans = timeEach(cases.slice(0, Math.max(4, 100_000 / policies.length)), answering(scan));
const replace = (spec: Spec): unknown => runNow(engine.apply({ put: [stored(spec)], remove: [] }));
const changed = Array.from({ length: 3000 }, (_, n) => policies[(n * 37) % policies.length] ?? []).flat();
const changes = timeEach(changed, replace).slice(-1000);
cases.forEach(indexed);

const result: EngineResult = {
  check: median(checks),
  checkP99: quantile(checks, 0.99),
  scan: median(scans),
  change: median(changes),
  changeP99: quantile(changes, 0.99),
};
console.log(JSON.stringify(result));
