import * as z from 'zod';
import { mappingAsWritten } from '../input/shape.ts';
import { limits } from '../input/limits.ts';
import { flavors } from '../patterns/flavor.ts';

// The one definition of a policy and a role. The types, the parsers and writers of manifests and of Keto's documents,
// the OpenAPI document and the CRDs (`npm run generate`) all come from it. It checks the shape; `compile.ts` the rest.

export const effects = ['allow', 'deny'] as const;

const id = z.string().min(1, 'must not be empty').optional();
const description = z.string().default('').describe('Free text.');

/** The limits are for the API server. Elsewhere a list past them makes the policy invalid, not unreadable. */
const patterns = z
  .array(z.string().meta({ maxLength: limits.patternLength }))
  .meta({ maxItems: limits.patternsInList });

/** The API server drops a null. For a field that narrows an allow, `nullable` keeps it there, so that it is refused. */
const neverNull = { nullable: true };

/** The length is checked first, so that a list of a million wrong items is one error. */
function targetList<Item>(item: z.ZodType<Item>, type: string): z.ZodOptional<z.ZodType<Item[]>> {
  const bounded = z
    .array(z.unknown())
    .max(limits.targetsInList, `has more than ${limits.targetsInList} items, which is the limit`);
  return bounded
    .pipe(z.array(item))
    .meta({ ...neverNull, minItems: 1, items: { type } })
    .optional();
}

const targets = z.strictObject({
  serviceAccounts: targetList(z.string(), 'string').describe(
    'Names of the service account that the called workload runs as.',
  ),
  hosts: targetList(z.string(), 'string').describe(
    'Hosts with no port, in any letter case. "*.shop.example" covers its subdomains.',
  ),
  ports: targetList(z.int(), 'integer').describe('Ports of the called workload.'),
});

const time = z
  .string()
  .meta({ ...neverNull, format: 'date-time' })
  .optional();

export const conditionSchema = z.strictObject({ type: z.string(), options: mappingAsWritten.nullish() });

export const policySchema = z.strictObject({
  id: id.describe('Names the policy in the REST API and in logs. Defaults to metadata.name.'),
  description,
  flavor: z
    .enum(flavors)
    .describe(
      'How patterns match. exact compares strings, glob has wildcards that stop at ":", regex has RE2 between "<" and ">", and path is glob with URL paths for resources.',
    ),
  effect: z.enum(effects).describe('What the policy does to a check that it applies to.'),
  subjects: patterns.describe(
    "Patterns for the check's subject, its groups, or the ids of its roles. Required unless public is true.",
  ),
  resources: patterns.describe(
    "Patterns for the check's resource. From a proxy that is the request's path by default.",
  ),
  actions: patterns.describe("Patterns for the check's action. From a proxy that is the request's method by default."),
  conditions: mappingAsWritten
    .default({})
    .describe("Maps a key of the check's context to a condition on its value. All must hold."),
  dryRun: z
    .boolean()
    .default(false)
    .describe('If true, the policy decides nothing, and what it would change is logged. Defaults to false.'),
  targets: targets
    .meta({ ...neverNull, minProperties: 1 })
    .optional()
    .describe('Narrows the policy to some services. Each list that is given must hold a match.'),
  public: z
    .boolean()
    .optional()
    .describe('On an allow, in place of subjects: it applies to everyone, also without an identity.'),
  when: z
    .string()
    .meta({ ...neverNull, maxLength: limits.whenLength })
    .optional()
    .describe('A CEL expression that must be true.'),
  notBefore: time.describe('When the policy comes into force, such as 2027-03-01T00:00:00Z.'),
  expiresAt: time.describe('When the policy stops being in force.'),
});

export const roleSchema = z.strictObject({
  id: id.describe("What a policy's subjects are matched against. Defaults to metadata.name."),
  description,
  flavor: z
    .enum(flavors)
    .optional()
    .describe('The role serves only the policies of this flavor. Without it, it serves all.'),
  members: z.array(z.string()).describe('Subjects or groups, compared exactly.'),
  notBefore: time.describe(
    'When the role starts to grant, such as 2027-03-01T00:00:00Z. It counts for denies before then too.',
  ),
  expiresAt: time.describe('When the role stops granting. It still counts for denies after that.'),
});

export const specSchemas = { AccessPolicy: policySchema, AccessRole: roleSchema };
