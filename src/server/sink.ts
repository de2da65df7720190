import type { Engine } from '../engine/engine.ts';
import { isPolicyEntry, kindOf, type Entry } from '../engine/entry.ts';
import { describeProblem, type Problem } from '../input/problem.ts';
import { runPaced, type Steps } from '../pacing/steps.ts';
import { describeSource, type Change, type Stored } from '../policy/model.ts';
import { idOf } from '../policy/packed.ts';
import { duplicateIdWarnings } from '../policy/warnings/duplicate-id.ts';
import type { MappingDescription } from '../policy/warnings/mapping/description.ts';
import { mappingWarnings } from '../policy/warnings/mapping/mapping-warnings.ts';
import type { Sink } from '../store/contract.ts';
import type { Logger } from '../telemetry/types.ts';

const mostLinesForChange = { error: 200, warn: 20 };
const mostProblemsInLine = 5;

/** Applies the changes of all sources to the engine, one after another. After a failure it applies no more. */
export function createSink(
  engine: Engine,
  mapping: MappingDescription,
  log: Logger,
  onFailure: (error: unknown) => void,
): Sink {
  let last = Promise.resolve();
  function* apply(change: Change): Steps {
    const added = yield* engine.apply(change);
    yield* report(added, engine, mapping, log);
    log.debug({ put: change.put.length, removed: change.remove.length }, 'change in force');
  }
  return (change) => {
    last = last.then(() => runPaced(apply(change)));
    last.catch(onFailure);
    return last;
  };
}

function* report(added: readonly Entry[], engine: Engine, mapping: MappingDescription, log: Logger): Steps {
  const seen = { error: 0, warn: 0 };
  const say = (level: keyof typeof seen, object: Stored, problems: readonly Problem[], message: string): void => {
    if (problems.length === 0 || ++seen[level] > mostLinesForChange[level]) return;
    const place = { namespace: object.namespace, id: object.spec.id, source: describeSource(object) };
    log[level]({ ...place, problems: problems.slice(0, mostProblemsInLine).map(describeProblem) }, message);
  };
  for (const entry of added) {
    const { object, errors, warnings } = entry;
    say('error', object, errors, consequenceOfError(entry));
    if (seen.warn <= mostLinesForChange.warn) {
      const duplicates = duplicateIdWarnings(object, engine.find(object.namespace, kindOf(entry), idOf(object)));
      const underMapping = mayNotSuit(entry, mapping) ? yield* mappingWarnings(object, mapping) : [];
      say('warn', object, [...warnings, ...underMapping, ...duplicates], `doubtful ${kindOf(entry)}`);
    }
    yield;
  }
  if (seen.error > mostLinesForChange.error || seen.warn > mostLinesForChange.warn) {
    log.warn('more objects have errors or warnings than are logged; "ketogate validate" lists them all');
  }
}

/** Looking at a policy means unpacking it. Most are allows, so under a plain mapping those are left to `validate`. */
function mayNotSuit(entry: Entry, { lowercasesPaths, hasForwardAuth, anonymous }: MappingDescription): boolean {
  return (
    isPolicyEntry(entry) && (entry.effect === 'deny' || lowercasesPaths || hasForwardAuth || anonymous !== undefined)
  );
}

function consequenceOfError(entry: Entry): string {
  if (!isPolicyEntry(entry)) return 'invalid role, counts for denies only';
  return entry.effect === 'deny'
    ? 'invalid deny, enforced with its broken parts matching'
    : 'invalid allow, grants nothing';
}
