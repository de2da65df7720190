import { isMapping } from '../../input/shape.ts';
import type { Check } from '../check.ts';
import type { ValueType } from '../domain.ts';
import { targetValue } from '../targets.ts';
import { unreadable } from '../../input/unreadable.ts';
import { WhenFailure } from '../../cel/failure.ts';
import { isBodyField } from '../../cel/from-body.ts';
import { MapView } from '../../cel/values.ts';

/**
 * A value of a check: a variable of `when`, or else
 * - `groups`: the subject's groups;
 * - `address`: what a `CIDRCondition` reads under a context key;
 * - `target`: what a list of `targets` is compared with;
 * - `flag`: whether the check `isAnonymous`, `hasRequest`, `hasClaims` or came `viaWaypoint`.
 */
export interface Operand {
  readonly root: (typeof variables)[number] | 'groups' | 'address' | 'target' | 'flag';
  /** The keys and indexes that lead into it. */
  readonly path: readonly (string | number)[];
}

export const variables = [
  'subject',
  'resource',
  'action',
  'roles',
  'claims',
  'request',
  'mcp',
  'context',
  'now',
] as const;

export function operand(root: Operand['root'], ...path: Operand['path']): Operand {
  return { root, path };
}

/** Within `mcp.arguments` or `request.body`, where comparing with another type is an error. */
export function isInBody({ root, path }: Operand): boolean {
  return isBodyField(root, path[0]);
}

export type { ValueType };

export function typeOf(value: unknown): ValueType {
  if (value === undefined) return 'missing';
  if (value === unreadable) return 'unreadable';
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return Number.isInteger(value) ? 'integer' : 'fraction';
  if (Array.isArray(value)) return value.every((item) => typeof item === 'string') ? 'strings' : 'list';
  if (value === null) return 'null';
  return value === true ? 'true' : value === false ? 'false' : 'map';
}

export function valueOf({ root, path }: Operand, check: Check, roles: readonly string[]): unknown {
  const { context } = check;
  const [first, ...rest] = path;
  const key = String(first);
  switch (root) {
    case 'roles':
      return roles;
    case 'groups':
      return check.groups ?? [];
    case 'now':
      return check.time;
    case 'claims':
      return path.reduce(valueAt, context.claims ?? {});
    case 'context':
      return rest.reduce(valueAt, context.value(key));
    case 'request':
      return context.request ? rest.reduce<unknown>(valueAt, Reflect.get(context.request, key)) : unreadable;
    case 'mcp':
      return context.mcp ? rest.reduce<unknown>(valueAt, Reflect.get(context.mcp, key)) : unreadable;
    case 'address':
      return context.address(key);
    case 'target':
      return targetValue(context, key);
    case 'flag':
      return flagsOf(check)[key] === true;
    default:
      return check[root];
  }
}

function flagsOf({ isAnonymous, context: { request, claims, viaWaypoint } }: Check): Record<string, unknown> {
  return { isAnonymous, hasRequest: request !== undefined, hasClaims: claims !== undefined, viaWaypoint };
}

function valueAt(outer: unknown, key: string | number): unknown {
  if (typeof key === 'number') return Array.isArray(outer) ? (outer[key] as unknown) : unreadable;
  if (outer instanceof MapView) {
    const value = outer.get(key);
    return value instanceof WhenFailure ? unreadable : value;
  }
  if (!isMapping(outer)) return unreadable;
  return Object.hasOwn(outer, key) ? outer[key] : undefined;
}
