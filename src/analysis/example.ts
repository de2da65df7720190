import { isMapping } from '../input/shape.ts';
import { unreadable } from '../input/unreadable.ts';
import type { Flavor } from '../policy/model.ts';
import type { WrittenRequest } from '../request/described-request.ts';
import type { Question, WrittenCheck } from '../request/question.ts';
import type { Model, Variable } from './goal.ts';

/** A case of a test file, without its `expect`. */
export type Example = {
  readonly namespace: string;
  readonly groups?: readonly string[] | undefined;
  readonly claims?: Readonly<Record<string, unknown>> | undefined;
  /** Only where the time matters. */
  readonly at?: string | undefined;
} & (
  { readonly check: WrittenCheck & { readonly flavor?: Flavor | undefined } } | { readonly request: WrittenRequest }
);

export function questionOf(example: Example, now: number): Question {
  const { namespace, groups, claims, at } = example;
  const assumed = { groups: groups?.slice(), claims, at: at === undefined ? now : Date.parse(at) };
  if ('request' in example) return { namespace, assumed, request: example.request };
  return { namespace, assumed, check: example.check, flavor: example.check.flavor };
}

/** The JSON that the model's variables at and below a place make up. */
export function jsonAt(model: Model, { root, path }: Pick<Variable, 'root' | 'path'>): unknown {
  const within = [...model.values()].filter(
    ({ variable }) => variable.root === root && path.every((key, at) => variable.path[at] === key),
  );
  const own = within.find(({ variable }) => variable.path.length === path.length) ?? { value: {} };
  if (!isMapping(own.value)) return own.value === unreadable ? undefined : own.value;
  const keys = new Set(within.flatMap(({ variable }) => variable.path[path.length] ?? []));
  const entries = [...keys].map((key) => [key, jsonAt(model, { root, path: [...path, key] })] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export function unlessEmpty<Value extends object>(value: Value): Value | undefined {
  return Object.keys(value).length > 0 ? value : undefined;
}
