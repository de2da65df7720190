import type { PatternField } from '../../policy/model.ts';
import type { Cel } from '../cel.ts';
import { anyText, type Pattern, type SourceWildcard } from '../pattern.ts';

/** What the meaning of a value depends on. */
export interface AttributeScope {
  /** That of the AuthorizationPolicy. */
  readonly namespace: string;
  /** The mesh's own, then its aliases. */
  readonly trustDomains: readonly string[];
  /** A match keeps the caller out: the value is in a DENY, or in a `not` form of an ALLOW. */
  readonly restricts: boolean;
}

/** Something of a request that Istio's rules test. */
export interface Attribute {
  /** Whether it matches one of the values. That is false, and no error, where the request lacks it. */
  readonly test: (values: readonly string[], scope: AttributeScope) => Cel;
  /** The same as patterns for one of a policy's lists, or `undefined` where those would not be exact. */
  readonly plain?: {
    readonly field: PatternField;
    readonly patterns: (values: readonly string[], scope: AttributeScope) => Pattern[] | undefined;
  };
  /** A request that has it has an identity. */
  readonly identity?: 'certificate' | 'token';
  /** A TCP connection has it too. */
  readonly isOfConnection?: boolean;
  /** Why Istio refuses a value, if it does. */
  readonly fault?: (value: string) => string | false;
  /** Why a value probably does not match what its author meant. */
  readonly doubt?: (value: string) => string | false;
}

export const someText: SourceWildcard = { expression: '.+' };

/** Istio's presence, suffix, prefix and exact matches. Any other `*` is literal. */
export function stringPattern(value: string, presence: SourceWildcard = someText): Pattern {
  if (value === '*') return [presence];
  if (value.startsWith('*')) return [anyText, value.slice(1)];
  return value.endsWith('*') ? [value.slice(0, -1), anyText] : [value];
}

export function literalStar(value: string): string | false {
  const hasOne = stringPattern(value).some((piece) => typeof piece === 'string' && piece.includes('*'));
  return hasOne && 'has a "*" that is plain text, since Istio takes one wildcard, at the start or the end';
}
