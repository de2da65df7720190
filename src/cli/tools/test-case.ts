import * as z from 'zod';
import type { Guardrail } from '../../analysis/guardrails.ts';
import { vias, type Via } from '../../analysis/ways/way.ts';
import type { FieldPath, Parsed } from '../../input/problem.ts';
import { isMapping, parseShape } from '../../input/shape.ts';
import { namespaceSchema } from '../../policy/manifest.ts';
import { flavors } from '../../policy/model.ts';
import { policySchema } from '../../policy/schema.ts';
import { requestSchema } from '../../request/described-request.ts';
import { assumedSchema, checkSchema, type Question } from '../../request/question.ts';
import { reasons } from '../../request/reasons.ts';

/** Expects an answer to one check or request. */
export interface DecisionCase {
  readonly name: string;
  readonly question: Question;
  readonly expect: 'allowed' | 'denied';
  readonly reason?: string | undefined;
  readonly policy?: string | undefined;
  /** Of an HTTP request. One that is allowed counts as 200. */
  readonly status?: number | undefined;
}

/** Expects an answer to all checks of a kind. */
export interface GuardrailCase {
  readonly name: string;
  readonly guardrail: Omit<Guardrail, 'namespace'>;
  readonly namespace: string | undefined;
  readonly via: readonly Via[] | undefined;
  readonly at: number | undefined;
}

export type WrittenCase = DecisionCase | GuardrailCase;

/** What a file sets for all of its cases. */
interface Defaults {
  readonly namespace: string | undefined;
  readonly at: number | undefined;
}

export const anyNamespaceSchema = z.string().superRefine((name, context) => {
  const issues = name === '*' ? [] : (namespaceSchema.safeParse(name).error?.issues ?? []);
  for (const { message } of issues) context.addIssue(message);
});

// `claims` and `groups` may stand on the case, or in its check or request.
const { claims, groups, at } = assumedSchema.shape;

const askedFields = z.strictObject({
  namespace: namespaceSchema.optional(),
  check: checkSchema.safeExtend({ claims, flavor: z.enum(flavors).optional() }).optional(),
  request: requestSchema.extend({ claims, groups }).optional(),
  ...assumedSchema.shape,
});

function questionIn(fields: z.output<typeof askedFields>, context: z.RefinementCtx): Question {
  const { namespace, check, request, claims, groups, at } = fields;
  const assumed = { claims: (check ?? request)?.claims ?? claims, groups: request?.groups ?? groups, at };
  if (check && !request) {
    const { subject, resource, action, flavor } = check;
    const all = check.groups ? [...(groups ?? []), ...check.groups] : groups;
    return {
      namespace,
      assumed: { ...assumed, groups: all },
      flavor,
      check: { subject, resource, action, context: check.context },
    };
  }
  if (request && !check) return { namespace, assumed, request: requestSchema.strip().parse(request) };
  context.addIssue('expected either "check" or "request"');
  return z.NEVER;
}

/** A case without its `expect`. */
export const askedSchema = askedFields.transform(questionIn);

const decisionSchema = askedFields
  .extend({
    name: z.string().optional(),
    expect: z.enum(['allowed', 'denied']),
    reason: z.enum(reasons).optional(),
    policy: z.string().optional(),
    status: z.int().optional(),
    // Never set here. They are listed so that a misspelt one is recognized.
    never: z.undefined().optional(),
    always: z.undefined().optional(),
  })
  .refine(({ status, check }) => status === undefined || !check, {
    path: ['status'],
    error: 'only a "request" has a status',
  })
  .transform(({ name, expect, reason, policy, status, ...asked }, context) => ({
    name,
    expect,
    reason,
    policy,
    status,
    question: questionIn(asked, context),
  }));

const patterns = z.array(z.string()).optional();
const selection = z.strictObject({
  flavor: z.enum(flavors).default('path'),
  subjects: patterns,
  resources: patterns,
  actions: patterns,
  targets: policySchema.shape.targets,
  when: policySchema.shape.when,
});

const guardrailSchema = z
  .strictObject({
    name: z.string().optional(),
    namespace: anyNamespaceSchema.optional(),
    never: selection.extend({ except: patterns, exceptRoles: patterns }).optional(),
    always: selection.optional(),
    via: z
      .preprocess((way) => (typeof way === 'string' ? [way] : way), z.array(z.enum(vias)).min(1, 'must not be empty'))
      .optional(),
    at,
  })
  .refine(({ never, always }) => !never !== !always, 'expected either "never" or "always"');

export function parseCase(written: unknown, path: FieldPath, defaults: Defaults): Parsed<WrittenCase> {
  const isGuardrail = isMapping(written) && ('never' in written || 'always' in written);
  return (isGuardrail ? parseGuardrail : parseDecision)(written, path, defaults);
}

function parseDecision(written: unknown, path: FieldPath, defaults: Defaults): Parsed<DecisionCase> {
  const parsed = parseShape(decisionSchema, written, path);
  if (!parsed.ok) return parsed;
  const { question, name = nameOf(question), ...expected } = parsed.value;
  const { namespace = defaults.namespace, assumed } = question;
  if (namespace === '*') {
    const message = 'is one check, so it cannot take the namespace "*" of its file';
    return { ok: false, problems: [{ path, message, help: 'give it a namespace of its own' }] };
  }
  const placed = { ...question, namespace, assumed: { ...assumed, at: assumed?.at ?? defaults.at } };
  return { ok: true, value: { ...expected, name, question: placed } };
}

function nameOf(question: Question): string {
  if ('request' in question) {
    const { body, method = body === undefined ? 'GET' : 'POST', path } = question.request;
    return `${method} ${path}`;
  }
  return `${question.check.subject} ${question.check.action} ${question.check.resource}`;
}

function parseGuardrail(written: unknown, path: FieldPath, defaults: Defaults): Parsed<GuardrailCase> {
  const parsed = parseShape(guardrailSchema, written, path);
  if (!parsed.ok) return parsed;
  const { name, never, always, via, namespace = defaults.namespace, at = defaults.at } = parsed.value;
  const guardrail = { kind: never ? 'never' : 'always', flavor: 'path', ...(never ?? always) } as const;
  const lists = [guardrail.subjects, guardrail.actions, guardrail.resources].flatMap((list) => list?.join(', ') ?? []);
  return { ok: true, value: { name: name ?? [guardrail.kind, ...lists].join(' '), guardrail, namespace, via, at } };
}
