import type { Condition, PatternField, PolicySpec } from '../policy/model.ts';

// What inspection answers, as plain JSON: the /v1 routes send it, and the command line and the playground show it.

/** All that a caller who may not read the root namespace learns of an object there. */
export interface Hidden {
  readonly id: string;
}

export interface ObjectView {
  readonly id: string;
  readonly namespace: string;
  /** `policies/shop.yaml:12`, or `AccessPolicy shop/web-reads-orders`. */
  readonly source: string;
}

export interface PolicyHeading extends ObjectView, Omit<PolicySpec, 'kind' | 'conditions' | PatternField> {
  readonly state: 'valid' | 'warning' | 'invalid';
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export interface PolicyView extends PolicyHeading, Pick<PolicySpec, PatternField> {
  readonly conditions: Readonly<Record<string, Omit<Condition, 'key'>>>;
}

export type Part = 'subject' | 'resource' | 'action' | 'target' | 'condition' | 'when' | 'policy';

/** How one part of a policy fared against a check. */
export interface Finding {
  readonly part: Part;
  readonly ok: boolean;
  readonly message: string;
  readonly help?: string | undefined;
  /** For a logged check: the value without which the part cannot be judged. It is then not among those that `failed`. */
  readonly lacks?: string | undefined;
  /** The pattern that matched. */
  readonly pattern?: string | undefined;
  /** The group or the role through which the subject matched. */
  readonly group?: string | undefined;
  readonly role?: ObjectView | Hidden | undefined;
  /** A condition's key in the context, or the name of a list of targets. */
  readonly key?: string | undefined;
}

export interface Trace extends PolicyHeading {
  readonly findings: readonly Finding[];
  /** The parts whose findings are not `ok`. */
  readonly failed: readonly Part[];
}

export interface ExplainedVerdict {
  readonly allowed: boolean;
  readonly reason: string;
  readonly policies: readonly (Trace | Hidden)[];
}

export interface Explanation extends ExplainedVerdict {
  /** The reason as a sentence. */
  readonly message: string;
  /** Absent for an HTTP request that never became a check. */
  readonly check?: Readonly<Record<'namespace' | 'subject' | 'resource' | 'action', string>> | undefined;
  /** The subject's groups, where it has any. */
  readonly groups?: readonly string[] | undefined;
  /** The first of the subject's `roleCount` roles. */
  readonly roles: readonly (ObjectView | Hidden)[];
  readonly roleCount: number;
  /** The policies that came closest to giving the other answer, best first. */
  readonly nearMisses: readonly Trace[];
  /** What the answer would be with the dry-run policies in force, where that is another one. */
  readonly dryRun?: ExplainedVerdict | undefined;
  /** For a denied HTTP request, where the config has `denials`: what the client gets. */
  readonly response?:
    { readonly status: number; readonly headers: Readonly<Record<string, string>>; readonly body: string } | undefined;
  /** From a server, where a value of the question looks like a pattern. */
  readonly warnings?: readonly string[] | undefined;
  /** False if some policy was too costly to look at. The verdict is exact all the same. */
  readonly complete: boolean;
}

export interface Paged {
  /** The cursor of the next page, if there is one. */
  readonly next?: string | undefined;
}

export interface Permission extends PolicyView {
  /** The group or the role through which the policy reaches the subject, unless it does so directly. */
  readonly group?: string | undefined;
  readonly role?: ObjectView | Hidden | undefined;
}

export interface Permissions extends Paged {
  readonly permissions: readonly (Permission | Hidden)[];
  /** False if some policy was too costly to look at, and is missing. */
  readonly complete: boolean;
}

export interface SubjectView {
  readonly subject: string;
  /** The name is a role's id. Its members have rows of their own. */
  readonly isRole?: true | undefined;
  /** The verdict's reason for a check without context. */
  readonly reason: string;
  readonly policies: readonly (Hidden & Partial<ObjectView & Pick<Permission, 'role'>>)[];
}

/** A policy that reaches subjects which cannot be listed, with the patterns that stand for them. */
export interface OpenGrant extends PolicyHeading, Pick<PolicyView, 'subjects' | 'conditions'> {}

export interface Subjects extends Paged {
  /** Allowed in every context. */
  readonly allowed: readonly SubjectView[];
  /** Denied in every context. */
  readonly denied: readonly SubjectView[];
  /** It depends on a condition, a target or a `when`. */
  readonly conditional: readonly SubjectView[];
  readonly patterns: readonly (OpenGrant | Hidden)[];
  /** False if some policy was too costly to look at, so that subjects may be missing. */
  readonly complete: boolean;
}

export interface Policies extends Paged {
  readonly policies: readonly (PolicyView | Hidden)[];
}
