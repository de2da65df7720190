import * as z from 'zod';
import { DraftEngine } from '../../engine/draft-engine.ts';
import { isPolicyEntry, type Entry } from '../../engine/entry.ts';
import { describeProblem, quote, type Problem } from '../../input/problem.ts';
import { mappingAsWritten, parseShape, withFewFields } from '../../input/shape.ts';
import type { Steps } from '../../pacing/steps.ts';
import { objectName, parseManifest } from '../../policy/manifest.ts';
import { patternFields, type Kind, type Stored } from '../../policy/model.ts';
import { idOf } from '../../policy/packed.ts';
import { describeMapping } from '../../warnings/mapping/description.ts';
import { warningsOn } from '../../warnings/warnings.ts';
import { inSlowLane, type Decider } from './decider.ts';
import { accepted, ApiError, badInput } from './errors.ts';
import type { Reader } from './inspect.ts';

/** For all the drafts of one call together. */
const draftLimits = { drafts: 20, patterns: 2000, milliseconds: 1000 };
const mostProblemsShown = 20;

export const draftsSchema = z
  .array(z.unknown())
  .max(draftLimits.drafts, `has more than ${draftLimits.drafts} drafts, which is the limit`)
  .pipe(z.array(mappingAsWritten))
  .meta({ items: { type: 'object', additionalProperties: true } })
  .describe('Manifests that replace their namesakes, or are added, for this answer only.');

export interface DraftReport {
  readonly kind: Kind;
  readonly namespace: string;
  readonly name: string;
  /** Whether it took the place of an object that is in force. */
  readonly replaces: boolean;
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export interface Drafted {
  /** The decider as it would be with the drafts, for explanations alone. */
  readonly decider: Decider;
  readonly reports: readonly DraftReport[];
}

interface Draft {
  readonly name: string;
  readonly object: Stored;
}

/** A draft that names no namespace gets `namespace`. */
export async function withDrafts(decider: Decider, reader: Reader, namespace: string, sent: unknown): Promise<Drafted> {
  const drafts = await inSlowLane(decider, reader.namespace, parseDrafts(sent, namespace));
  for (const each of new Set(drafts.map(({ object }) => object.namespace))) {
    if (each === reader.namespace || (await reader.mayRead(each))) continue;
    throw new ApiError(403, `a draft is for the namespace ${quote(each)}, which you may not read`);
  }
  return inSlowLane(decider, reader.namespace, compileDrafts(decider, drafts));
}

function* parseDrafts(sent: unknown, defaultNamespace: string): Steps<Draft[]> {
  const drafts: Draft[] = [];
  for (const [at, document] of accepted(parseShape(draftsSchema, sent, ['drafts'])).entries()) {
    const path = ['drafts', at];
    const manifest = parseManifest(accepted(withFewFields(document, path)));
    if (!manifest.ok) throw badInput(manifest.problems.map((each) => ({ ...each, path: [...path, ...each.path] })));
    const { name, spec, namespace = defaultNamespace } = manifest.value;
    const key = `draft:${spec.kind}/${namespace}/${name}`;
    if (drafts.some(({ object }) => object.key === key)) {
      throw badInput([{ path, message: `is a second draft of ${quote(name)}`, help: 'keep one' }]);
    }
    const source = { store: 'policies', name: `drafts[${at}]` } as const;
    drafts.push({ name, object: { key, namespace, source, created: Date.now(), spec } });
    yield;
  }
  const patterns = drafts.reduce((sum, { object }) => sum + patternsIn(object), 0);
  if (patterns > draftLimits.patterns)
    throw tooLarge(`have ${patterns} patterns, the limit is ${draftLimits.patterns}`);
  return drafts;
}

function patternsIn({ spec }: Stored): number {
  return spec.kind === 'AccessRole' ? 0 : patternFields.reduce((sum, field) => sum + spec[field].length, 0);
}

function* compileDrafts(decider: Decider, drafts: readonly Draft[]): Steps<Drafted> {
  const engine = new DraftEngine(decider.engine, (object) => drafts.some((draft) => isNamesake(draft, object)));
  const surroundings = { mapping: describeMapping(decider.config), now: Date.now() };
  const found = new Map<Entry, readonly Problem[]>();
  function* compileAll(): Steps {
    for (const { object } of drafts) {
      const entry = yield* engine.add(object);
      const namesakes = engine.find(object.namespace, object.spec.kind, object.spec.id);
      const compiled = isPolicyEntry(entry) ? entry : undefined;
      found.set(entry, yield* warningsOn(object, { ...surroundings, namesakes }, compiled));
    }
  }
  yield* withinTimeLimit(compileAll());

  const replacing = yield* thoseReplacing(decider, drafts);
  const reports = [...found].map(([{ errors }, warnings], at): DraftReport => {
    const draft = drafts[at] as Draft;
    const { namespace, spec } = draft.object;
    const problems = { errors: worded(errors), warnings: worded(warnings) };
    return { kind: spec.kind, namespace, name: draft.name, replaces: replacing.has(draft), ...problems };
  });
  const warnings = { on: (entry: Entry) => found.get(entry) ?? decider.warnings?.on(entry) };
  return { decider: { ...decider, engine, warnings }, reports };
}

function* thoseReplacing({ engine }: Decider, drafts: readonly Draft[]): Steps<Set<Draft>> {
  const replacing = new Set<Draft>();
  for (const namespace of new Set(drafts.map(({ object }) => object.namespace))) {
    for (const entries of [engine.policiesIn(namespace), engine.rolesIn(namespace)]) {
      for (const { object } of entries) {
        drafts.filter((draft) => isNamesake(draft, object)).forEach((draft) => replacing.add(draft));
        yield;
      }
    }
  }
  return replacing;
}

/** By `metadata.name`, as `kubectl apply` goes. What was written over REST has no name of its author's, and goes by id. */
function isNamesake({ name, object: draft }: Draft, held: Stored): boolean {
  if (held.namespace !== draft.namespace) return false;
  const heldName = manifestNameOf(held);
  const isSameId = idOf(held) === draft.spec.id;
  const isNamed = heldName === name || (isSameId && (heldName === undefined || heldName === objectName(held.spec)));
  return isNamed && held.spec.kind === draft.spec.kind;
}

function manifestNameOf(object: Stored): string | undefined {
  const { store, name } = object.source;
  if (store === 'kubernetes') return name;
  // The key of a manifest in a file ends with its name.
  return store === 'policies' || store === 'file' ? object.key.slice(object.key.lastIndexOf('\0') + 1) : undefined;
}

/** Counts only the time in which the work runs, and not its pauses. */
function* withinTimeLimit(work: Steps): Steps {
  for (let spent = 0; spent <= draftLimits.milliseconds; yield) {
    const started = performance.now();
    if (work.next().done) return;
    spent += performance.now() - started;
  }
  throw tooLarge(`take more than ${draftLimits.milliseconds} ms to compile, which is the limit`);
}

function tooLarge(message: string): ApiError {
  return badInput([{ path: ['drafts'], message, help: 'send fewer or simpler ones' }]);
}

function worded(problems: readonly Problem[]): string[] {
  return problems.slice(0, mostProblemsShown).map(describeProblem);
}
