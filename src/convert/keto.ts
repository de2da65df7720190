import { createHash } from 'node:crypto';
import { within, type Document } from '../input/document.ts';
import { quote, type Problem } from '../input/problem.ts';
import { isMapping } from '../input/shape.ts';
import { runNow } from '../pacing/steps.ts';
import { validate } from '../warnings/warnings.ts';
import { knownFields, parseKetoDocument } from '../policy/keto-document.ts';
import { objectName } from '../policy/manifest.ts';
import { patternFields, type Condition, type Flavor, type Kind, type Spec } from '../policy/model.ts';
import type { Conversion, Origin } from './conversion.ts';
import { fitsKubectlApply, textProblems } from './output.ts';

/** One policy or role in Keto's JSON. */
export interface KetoItem {
  readonly document: Origin;
  readonly kind: Kind;
  readonly flavor: Flavor;
}

export interface KetoOptions {
  readonly namespace?: string | undefined;
  /** An import keeps the last object with an id. A server that lists two has both in force. */
  readonly repeatedIds: 'replace' | 'keep';
}

interface Read {
  readonly document: Origin;
  readonly spec: Spec;
}

const policyFields = ['effect', 'conditions', ...patternFields];
const stringOptions = ['cidr', 'equals', 'matches', 'delimiter'];

/** A file holds a list, or the one object that `get` prints. Policies and roles are told apart by their fields. */
export function ketoItemsIn(file: Document, flavor: Flavor): KetoItem[] {
  // Helm renders an empty list as `null`.
  if (file.value === null) return [];
  const documents = Array.isArray(file.value) ? file.value.map((item, at) => within(file, [at], item)) : [file];
  return documents.map((document) => {
    const keys = isMapping(document.value) ? Object.keys(document.value).map((key) => key.toLowerCase()) : [];
    const isRole = keys.includes('members')
      ? !keys.some((key) => policyFields.includes(key))
      : keys.includes('id') && keys.every((key) => key === 'id' || key === 'description');
    return { document, kind: isRole ? 'AccessRole' : 'AccessPolicy', flavor };
  });
}

export function convertKeto(items: readonly KetoItem[], options: KetoOptions, conversion: Conversion): void {
  const byId = new Map<string, Read[]>();
  for (const item of items) {
    const read = readItem(item, conversion);
    if (!read) continue;
    const key = JSON.stringify([item.kind, item.flavor, read.spec.id]);
    const earlier = byId.get(key) ?? [];
    const keeps = options.repeatedIds === 'keep';
    if (earlier.length > 0) {
      const outcome = keeps ? 'and both stay in force' : 'which this one replaces, as in an import';
      const message = `${quote(read.spec.id)} is also the id of an earlier object, ${outcome}`;
      conversion.warn(item.document, [{ path: ['id'], message }]);
    }
    byId.set(key, keeps ? [...earlier, read] : [read]);
  }
  for (const twins of byId.values()) {
    twins.forEach(({ document, spec }, at) => {
      if (!passes(document, spec, conversion)) return;
      const name = objectName(spec) + (at > 0 ? `-${at + 1}` : '');
      const stored = spec.kind === 'AccessRole' ? spec : { ...spec, conditions: spec.conditions.map(asApiServerTakes) };
      conversion.manifests.push({ name, namespace: options.namespace, spec: stored });
    });
  }
}

function readItem({ document, kind, flavor }: KetoItem, conversion: Conversion): Read | undefined {
  const parsed = parseKetoDocument(document.value, { kind, flavor, defaultId: uuidFor(document.value) });
  if (!parsed.ok) {
    conversion.refuse(document, parsed.problems);
    return undefined;
  }
  conversion.warn(document, parsed.value.warnings);
  return { document, spec: parsed.value.spec };
}

function passes(document: Origin, spec: Spec, conversion: Conversion): boolean {
  const { errors, warnings } = runNow(validate(spec));
  const problems = [...errors, ...textProblems(spec)];
  if (problems.length > 0) {
    // A role may be what brings a subject under a deny.
    if (spec.kind === 'AccessRole') conversion.refuse(document, problems);
    else conversion.leaveOut(spec.effect, document, problems);
    return false;
  }
  conversion.warn(document, [...warnings, ...dormantConditions(document)]);
  if (!fitsKubectlApply(spec)) {
    const help = 'use "kubectl apply --server-side"';
    conversion.warn(document, [{ path: [], message: 'is too large for a plain "kubectl apply"', help }]);
  }
  return true;
}

function dormantConditions({ value }: Origin): Problem[] {
  const known = knownFields(value, ['conditions']);
  const conditions = known.ok && isMapping(known.value.fields.conditions) ? known.value.fields.conditions : {};
  return Object.entries(conditions)
    .filter(([, condition]) => isMapping(condition) && !('options' in condition))
    .map(([key]) => ({
      path: ['conditions', key],
      message: 'has no "options", so it never holds in Keto, but here it can',
      help: 'add "options": {} if that is meant, else delete the policy',
    }));
}

/** The CRD is stricter in two things that change no decision: the type of an unused option, and `/08` for `/8`. */
function asApiServerTakes(condition: Condition): Condition {
  const entries = Object.entries(condition.options).flatMap(([name, value]): [string, unknown][] => {
    if (typeof value !== 'string') return stringOptions.includes(name) ? [] : [[name, value]];
    return [[name, name === 'cidr' ? value.replace(/\/0+(?=\d)/, '/') : value]];
  });
  return { ...condition, options: Object.fromEntries(entries) };
}

/** Keto gives an object without an id a random UUID. This one is the same each time. */
function uuidFor(value: unknown): string {
  const digest = createHash('sha256').update(JSON.stringify(value)).digest('hex');
  return digest.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}
