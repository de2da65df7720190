import type { IstioObject, Mesh } from './objects.ts';
import { readRule, type IstioRequirement } from './requirements.ts';
import type { AuthorizationPolicy, JwtRule } from './schema.ts';
import type { Attached } from './selection.ts';

/** An object that decides who gets into the workloads that it applies to. */
export interface Guard extends Attached {
  /** `TOKENS` is a RequestAuthentication. */
  readonly action: 'ALLOW' | 'DENY' | 'CUSTOM' | 'TOKENS';
  readonly dryRun: boolean;
  /** A text for each alternative that it lists, which is the same for alternatives that are written alike. */
  readonly alternatives: readonly string[];
}

export type PolicyGuard = Guard & IstioObject<AuthorizationPolicy>;
export type TokenGuard = Guard & { readonly jwtRules: readonly JwtRule[] };

/** The alternative that every request matches. */
export const anyRequest = '[]';

/** AUDIT decides nothing, and neither does a provider in a dry run. */
export function policyGuardsOf({ policies }: Mesh): PolicyGuard[] {
  return policies.flatMap((policy) => {
    const { metadata, spec } = policy.object;
    const action = spec.action ?? 'ALLOW';
    // Istio enforces a policy whose annotation it cannot read.
    const dryRun = /^(1|t|T|true|True|TRUE)$/.test(metadata.annotations?.['istio.io/dry-run'] ?? '');
    if (action === 'AUDIT' || (action === 'CUSTOM' && dryRun)) return [];
    const clauses = spec.rules.flatMap((rule) => readRule(rule, []).clauses);
    return { ...policy, action, dryRun, alternatives: clauses.map((clause) => textOf(clause, policy.namespace)) };
  });
}

export function tokenGuardsOf({ authentications }: Mesh): TokenGuard[] {
  return authentications.flatMap((authentication) => {
    const { jwtRules } = authentication.object.spec;
    const alternatives = jwtRules.map(({ issuer, audiences }) => JSON.stringify([issuer, audiences.toSorted()]));
    return jwtRules.length > 0 ? { ...authentication, action: 'TOKENS', dryRun: false, alternatives, jwtRules } : [];
  });
}

/** Such a policy is how Istio comes to ask ketogate, so the output cannot stand in for it. */
export function asksKetogate({ object: { spec } }: Attached): boolean {
  return 'action' in spec && spec.action === 'CUSTOM' && /ketogate/i.test(spec.provider?.name ?? '');
}

function textOf(clause: readonly IstioRequirement[], namespace: string): string {
  const texts = clause.map(({ key, negated, values }) => {
    const inFull = (value: string): string =>
      key === 'source.serviceAccount' && !value.includes('/') ? `${namespace}/${value}` : value;
    return JSON.stringify([key, negated, [...new Set(values.map(inFull))].sort()]);
  });
  return `[${texts.sort().join()}]`;
}
