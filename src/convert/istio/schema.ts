import * as z from 'zod';
import { listOf, nameSchema, optionalNamespace } from '../kubernetes-objects.ts';

/** Each field of a source, with the key that a rule's `when` has for the same attribute. */
export const sourceFields = {
  principals: 'source.principal',
  serviceAccounts: 'source.serviceAccount',
  namespaces: 'source.namespace',
  trustDomains: 'source.trustDomain',
  requestPrincipals: 'request.auth.principal',
  ipBlocks: 'source.ip',
  remoteIpBlocks: 'remote.ip',
} as const;

/** A rule's `when` has a key only for the port. */
export const operationFields = { hosts: 'host', ports: 'destination.port', methods: 'method', paths: 'path' } as const;

export function negatedField(field: string): string {
  return `not${field.charAt(0).toUpperCase()}${field.slice(1)}`;
}

const values = listOf(nameSchema);
export const texts = z.record(z.string(), z.string()).nullish();
export const metadata = z.object({ name: nameSchema, namespace: optionalNamespace });

// All of a spec is strict, since a misspelt field would leave a wider allow. Istio refuses what is empty here, too.
function fieldsSchema(fields: Record<string, string>): z.ZodType<Record<string, string[]>> {
  const names = Object.keys(fields).flatMap((field) => [field, negatedField(field)]);
  return z
    .strictObject(Object.fromEntries(names.map((name) => [name, values])))
    .refine((lists) => Object.values(lists).some(({ length }) => length > 0), 'is empty, which Istio refuses');
}

const conditionSchema = z
  .strictObject({ key: nameSchema, values, notValues: values })
  .refine((condition) => condition.values.length + condition.notValues.length > 0, 'needs values or notValues');

const ruleSchema = z.strictObject({
  from: listOf(z.strictObject({ source: fieldsSchema(sourceFields) })),
  to: listOf(z.strictObject({ operation: fieldsSchema(operationFields) })),
  when: listOf(conditionSchema),
});

const unread = z.unknown().optional();
const attachment = {
  selector: z.strictObject({ matchLabels: texts }).nullish(),
  targetRef: unread,
  targetRefs: listOf(z.unknown()),
};

const specSchema = z.strictObject({
  ...attachment,
  action: z.enum(['ALLOW', 'DENY', 'AUDIT', 'CUSTOM']).nullish(),
  provider: z.object({ name: z.string().nullish() }).nullish(),
  rules: listOf(ruleSchema),
});

export const policySchema = z.strictObject({
  apiVersion: z.enum(['security.istio.io/v1', 'security.istio.io/v1beta1']).optional(),
  kind: z.literal('AuthorizationPolicy'),
  metadata: metadata.extend({ annotations: texts }),
  spec: z.preprocess((spec) => spec ?? {}, specSchema),
  status: unread,
});

const jwtRuleSchema = z.strictObject({
  issuer: z.string().nullish(),
  audiences: values,
  jwksUri: unread,
  jwks_uri: unread,
  jwks: unread,
  fromHeaders: listOf(z.object({ name: z.string(), prefix: z.string().nullish() })),
  fromParams: values,
  fromCookies: values,
  spaceDelimitedClaims: listOf(z.string()),
  forwardOriginalToken: unread,
  outputPayloadToHeader: unread,
  outputClaimToHeaders: unread,
  timeout: unread,
  presence: unread.refine(
    (presence) => (presence ?? 'OPTIONAL') === 'OPTIONAL',
    'cannot be converted; require the token by a DENY policy with notRequestPrincipals',
  ),
});

export const authenticationSchema = z.object({
  kind: z.literal('RequestAuthentication'),
  metadata,
  spec: z.preprocess((spec) => spec ?? {}, z.strictObject({ ...attachment, jwtRules: listOf(jwtRuleSchema) })),
});

const servicePortSchema = z.object({
  name: z.string().nullish(),
  port: z.number(),
  targetPort: z.union([z.number(), z.string()]).nullish(),
  protocol: z.string().nullish(),
  appProtocol: z.string().nullish(),
});

/** Of a Service, or of Istio's Gateway, which has no `ports`. */
export const selectingSchema = z.object({
  metadata: z.object({ namespace: optionalNamespace }),
  spec: z.object({ selector: z.record(z.string(), z.string()), ports: listOf(servicePortSchema) }),
});

export type Labels = Readonly<Record<string, string>>;
export type IstioRule = z.infer<typeof ruleSchema>;
export type AuthorizationPolicy = z.infer<typeof policySchema>;
export type JwtRule = z.infer<typeof jwtRuleSchema>;
export type Authentication = z.infer<typeof authenticationSchema>;
export type ServicePort = z.infer<typeof servicePortSchema>;
