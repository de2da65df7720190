import * as z from 'zod';
import { limits } from '../../input/limits.ts';
import { mappingAsWritten } from '../../input/shape.ts';
import { checkFieldSchema, groupsSchema } from '../../request/question.ts';

// The requests of AuthZEN 1.0. As the standard asks, unknown fields are ignored.

const name = checkFieldSchema.min(1, 'must not be empty');
const properties = mappingAsWritten.nullish();
const entity = z.object({
  // Or else the type "a:b" with the id "c" would be the type "a" with the id "b:c".
  type: name.refine((type) => !type.includes(':'), 'must not hold a ":", which separates the type from the id'),
  id: name,
  properties,
});

export const partSchemas = {
  subject: entity.describe('The subject is TYPE:ID, and properties.groups lists its groups.'),
  action: z.object({ name, properties }),
  resource: entity.describe('The resource is TYPE:ID, or the id alone if the type is route.'),
  context: mappingAsWritten,
};

export const groupNamesSchema = groupsSchema.transform((groups) => groups?.map((group) => `group:${group}`));

export const evaluationSchema = z.object(partSchemas).partial({ context: true });

export const semantics = ['execute_all', 'deny_on_first_deny', 'permit_on_first_permit'] as const;

export const batchSchema = z.object({
  evaluations: z
    .array(z.unknown())
    .max(limits.checksInBatch, `has more than ${limits.checksInBatch} evaluations, which is the limit`)
    .nullish(),
  options: z.object({ evaluations_semantic: z.enum(semantics).nullish() }).nullish(),
});
