import type { Engine } from '../engine/engine.ts';
import { isPolicyEntry, kindOf, type Entry } from '../engine/entry.ts';
import { describeProblem, type Problem } from '../input/problem.ts';
import { runPaced, type Steps } from '../pacing/steps.ts';
import { describeSource, type Change, type Stored } from '../policy/model.ts';
import { idOf } from '../policy/packed.ts';
import { duplicateIdWarnings } from '../warnings/duplicate-id.ts';
import type { Sink } from '../store/contract.ts';
import type { Logger } from '../telemetry/types.ts';
import type { HeldWarnings } from '../warnings/held.ts';

const mostLinesForChange = { error: 200, warn: 20 };
const mostProblemsInLine = 5;

interface Parts {
  readonly engine: Engine;
  readonly warnings: HeldWarnings;
  readonly log: Logger;
}

/** Applies the changes of all sources to the engine, one after another. After a failure it applies no more. */
export function createSink(parts: Parts, onFailure: (error: unknown) => void): Sink {
  const { engine, log } = parts;
  let last = Promise.resolve();
  function* apply(change: Change): Steps {
    const added = yield* engine.apply(change);
    yield* report(change, added, parts);
    log.debug({ put: change.put.length, removed: change.remove.length }, 'change in force');
  }
  return (change) => {
    last = last.then(() => runPaced(apply(change)));
    last.catch(onFailure);
    return last;
  };
}

function* report(change: Change, added: readonly Entry[], { engine, warnings, log }: Parts): Steps {
  const seen = { error: 0, warn: 0 };
  const say = (level: keyof typeof seen, object: Stored, problems: readonly Problem[], message: string): void => {
    if (problems.length === 0 || ++seen[level] > mostLinesForChange[level]) return;
    const place = { namespace: object.namespace, id: object.spec.id, source: describeSource(object) };
    log[level]({ ...place, problems: problems.slice(0, mostProblemsInLine).map(describeProblem) }, message);
  };
  yield* warnings.follow(change, added, (entry, found) => {
    const { object, errors } = entry;
    say('error', object, errors, consequenceOfError(entry));
    if (seen.warn > mostLinesForChange.warn) return;
    const duplicates = duplicateIdWarnings(object, engine.find(object.namespace, kindOf(entry), idOf(object)));
    say('warn', object, found.concat(duplicates), `doubtful ${kindOf(entry)}`);
  });
  if (seen.error > mostLinesForChange.error || seen.warn > mostLinesForChange.warn) {
    log.warn('more objects have errors or warnings than are logged; "ketogate validate" lists them all');
  }
}

function consequenceOfError(entry: Entry): string {
  if (!isPolicyEntry(entry)) return 'invalid role, counts for denies only';
  return entry.effect === 'deny'
    ? 'invalid deny, enforced with its broken parts matching'
    : 'invalid allow, grants nothing';
}
