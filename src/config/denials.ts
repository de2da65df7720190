import * as z from 'zod';
import { namespaceSchema } from '../input/namespace.ts';

const listOf = <Item extends z.ZodType>(item: Item): z.ZodOptional<z.ZodArray<Item>> =>
  z.array(item).min(1, 'must not be empty; leave it out to match any').optional();

// A proxy takes a 2xx for an allow, and may let a request in after a 5xx.
const expectedStatus = 'expected a status from 400 to 499';

const match = z.strictObject({
  reasons: listOf(z.string()),
  accepts: z
    .string()
    .regex(/^[\w.+-]+\/[\w.+-]+$/, 'expected one media type without wildcards, such as "text/html"')
    .optional(),
  hosts: listOf(z.string()),
  paths: listOf(z.string().regex(/^\//, 'must start with "/"')),
  namespaces: listOf(namespaceSchema),
});

const response = z.strictObject({
  match: match.prefault({}),
  redirect: z
    .string()
    .regex(
      /^https?:\/\/[\w.:[\]-]+([/?#][!-~]*)?$/,
      'expected an http or https URL in ASCII, with no placeholder in its host',
    )
    .optional(),
  status: z.int().min(400, expectedStatus).max(499, expectedStatus).optional(),
  headers: z.record(z.string(), z.string().regex(/^[!-~]([ -~]*[!-~])?$/, 'expected one line of ASCII')).default({}),
  json: z.unknown().optional(),
});

export const denialsSchema = z.strictObject({
  cors: z
    .strictObject({
      origins: z.array(z.string()).min(1, 'must not be empty'),
      credentials: z.boolean().default(false),
    })
    .optional(),
  responses: z.array(response).default([]),
});

export type DenialsConfig = z.output<typeof denialsSchema>;
export type ResponseConfig = z.output<typeof response>;
