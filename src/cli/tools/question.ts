import * as z from 'zod';
import { checkPastLimit } from '../../policy/limits.ts';
import { mappingAsWritten } from '../../policy/manifest.ts';
import type { WrittenRequest } from '../../rest/v1/request.ts';

export const checkSchema = z
  .strictObject({ subject: z.string(), resource: z.string(), action: z.string(), context: mappingAsWritten.optional() })
  .superRefine((check, context) => {
    const message = checkPastLimit(check);
    if (message !== undefined) context.addIssue(message);
  });

/** What `check` and a test case ask. Without a namespace it is asked in the instance's, or a request's destination's. */
export type Question = { readonly namespace?: string | undefined } & (
  { readonly check: z.output<typeof checkSchema> } | { readonly request: WrittenRequest }
);
