import * as z from 'zod';
import { checkPastLimit, limits } from '../../input/limits.ts';
import type { FieldPath } from '../../input/problem.ts';
import { mappingAsWritten, parseShape, suggest } from '../../input/shape.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { knownFields } from '../../policy/keto-document.ts';
import type { Identity } from '../identity/identity.ts';
import { checkFieldSchema, checkSchema, groupsSchema, type WrittenCheck } from '../question.ts';
import { accepted, badInput } from './errors.ts';

// Reads what an app sends. Anything that is wrong is a 400.

interface Credential {
  readonly kind: (typeof credentialKinds)[number];
  readonly secret: string;
}

/** Whom the app asks about: a credential that is yet to be verified, or an identity that the app vouches for. */
export type Caller = Credential | Identity;

export interface AskedCheck {
  readonly caller: Caller;
  readonly resource: string;
  readonly action: string;
  readonly context?: Record<string, unknown> | undefined;
}

export interface AskedFilter extends Omit<AskedCheck, 'resource'> {
  readonly resources: readonly string[];
  readonly mcp?: boolean | undefined;
}

const callerSchema = z.object({
  subject: z.string().optional(),
  groups: groupsSchema,
  claims: mappingAsWritten.optional().describe('Claims of the subject, for which the app vouches.'),
  token: z.string().optional().describe('A bearer token to verify, in place of subject, groups and claims.'),
  apiKey: z.string().optional().describe('An API key to verify, in place of subject, groups and claims.'),
  context: mappingAsWritten.optional(),
});

export const appCheckSchema = callerSchema.extend({ resource: z.string().optional(), action: z.string().optional() });

export const filterSchema = callerSchema.extend({
  action: z.string(),
  resources: z
    .array(z.unknown())
    .max(limits.checksInBatch, `has more than ${limits.checksInBatch} resources, which is the limit`)
    .pipe(z.array(checkFieldSchema))
    .meta({ items: { type: 'string' } }),
  mcp: z.boolean().optional().describe('The resources are MCP tools. One is kept if some arguments could allow it.'),
});

const credentialKinds = ['token', 'apiKey'] as const;
const identityFields = ['subject', 'groups', 'claims'] as const;
const fieldNames = {
  keto: Object.keys(checkSchema.shape),
  check: Object.keys(appCheckSchema.shape),
  filter: Object.keys(filterSchema.shape),
};

/** As in Keto, missing and null fields are empty. */
export function parseKetoCheck(body: unknown): WrittenCheck {
  const fields = fieldsOf(body, fieldNames.keto, []);
  fields.subject ??= '';
  fields.resource ??= '';
  fields.action ??= '';
  return accepted(parseShape(checkSchema, fields));
}

export function parseCheck(body: unknown, at: FieldPath = []): AskedCheck {
  const fields = accepted(parseShape(appCheckSchema, fieldsOf(body, fieldNames.check, at), at));
  const { subject = '', resource = '', action = '', context } = fields;
  requireWithinLimits({ subject, resource, action }, at);
  return { caller: callerOf(fields, at), resource, action, context };
}

export function parseFilter(body: unknown): AskedFilter {
  const fields = accepted(parseShape(filterSchema, fieldsOf(body, fieldNames.filter, [])));
  const { subject, action, resources, context, mcp } = fields;
  requireWithinLimits({ subject: subject ?? '', resource: '', action }, []);
  const caller = callerOf(fields, []);
  if (subject === undefined && !isCredential(caller)) {
    throw badInput([{ path: ['subject'], message: 'is missing', help: 'send a subject, a token or an apiKey' }]);
  }
  return { caller, action, resources, context, mcp };
}

export function isCredential(caller: Caller): caller is Credential {
  return 'secret' in caller;
}

export function requireWithinLimits(check: Parameters<typeof checkPastLimit>[0], at: FieldPath): void {
  const message = checkPastLimit(check);
  if (message !== undefined) throw badInput([{ path: at, message }]);
}

/** A null field is there, as `undefined`. */
function fieldsOf(body: unknown, names: readonly string[], at: FieldPath): Record<string, unknown> {
  const { fields, unknown } = accepted(knownFields(body, names, at));
  if (unknown.length === 0) return fields;
  throw badInput(unknown.map((key) => ({ path: [...at, key], message: 'unknown field', help: suggest(key, names) })));
}

function callerOf(fields: z.output<typeof callerSchema>, at: FieldPath): Caller {
  const { subject, groups, claims, context } = fields;
  const kind = credentialKinds.find((each) => fields[each] !== undefined);
  if (context && (kind || claims)) refuseClaimKeys(context, [...at, 'context']);
  if (kind) {
    const other = [...identityFields, ...credentialKinds].find((each) => each !== kind && fields[each] !== undefined);
    if (!other) return { kind, secret: fields[kind] ?? '' };
    const help = `remove it, since the ${kind} gives the subject, groups and claims`;
    throw badInput([{ path: [...at, other], message: `cannot be sent beside ${kind}`, help }]);
  }
  if (subject !== undefined) return claims ? { subject, groups, claims } : { subject, groups };
  if (claims) throw badInput([{ path: [...at, 'claims'], message: 'needs a subject beside it' }]);
  // An app whose user sent no token sends null. That must not pass for the empty subject, which a wildcard matches.
  const missing = credentialKinds.find((each) => each in fields);
  return missing ? { kind: missing, secret: '' } : { subject: '', groups };
}

/** Such a key would be read in place of the claim. */
export function refuseClaimKeys(context: Record<string, unknown>, at: FieldPath): void {
  const key = Object.keys(context).find((each) => each.startsWith(claimKeyPrefix));
  if (key === undefined) return;
  const message = `must not start with "${claimKeyPrefix}" beside a token, an apiKey or claims`;
  throw badInput([{ path: [...at, key], message, help: 'remove or rename it' }]);
}
