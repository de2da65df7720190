import * as z from 'zod';
import type { Config } from '../config/schema.ts';
import { quote } from '../input/problem.ts';
import { mappingAsWritten } from '../input/shape.ts';
import { contextOf, emptyContext, type Check } from '../policy/check.ts';
import { checkPastLimit, lengthOver, limits } from '../input/limits.ts';
import type { Flavor } from '../policy/model.ts';
import { asRfc3339, parseTime, timeHelp } from '../policy/validity.ts';
import { requestOf, type WrittenRequest } from './described-request.ts';
import type { HttpRequest } from './http-request.ts';
import type { Assumed, Mapped } from './mapping/mapper.ts';
import type { Pipeline } from './pipeline.ts';

// What a person or an app asks: in a REST body, in a test file, or as arguments of `check`.

export const checkFieldSchema = z
  .string()
  .refine(
    (name) => lengthOver(name, limits.checkFieldLength) === undefined,
    `has more than ${limits.checkFieldLength} characters, which is the limit`,
  );

/** The length is checked first, so that a list of a million wrong items is one error. */
export const groupsSchema = z
  .array(z.unknown())
  .max(limits.groupsInCheck, `has more than ${limits.groupsInCheck} groups, which is the limit`)
  .pipe(z.array(checkFieldSchema))
  .meta({ items: { type: 'string' } })
  .optional()
  .describe('Further names of the subject, such as "group:support".');

export const timeSchema = z.string().transform((text, context) => {
  const time = parseTime(asRfc3339(text));
  if (time === undefined) context.addIssue(`${quote(text)} is not an RFC 3339 time; ${timeHelp}`);
  return time ?? z.NEVER;
});

/** What tests, `check` and explanations may take as given, beside the check or the request. */
export const assumedSchema = z.object({
  claims: mappingAsWritten.optional().describe('As if a token with these claims had been verified.'),
  groups: groupsSchema,
  at: timeSchema.optional().describe('The time of the check, in RFC 3339. By default it is now.'),
});

export const checkSchema = z
  .strictObject({
    subject: z.string(),
    resource: z.string(),
    action: z.string(),
    context: mappingAsWritten.optional(),
    groups: groupsSchema,
  })
  .superRefine((check, context) => {
    const message = checkPastLimit(check);
    if (message !== undefined) context.addIssue(message);
  });

export type WrittenCheck = z.output<typeof checkSchema>;

/** Without a namespace it is asked in the instance's, or in the one that the mapping finds for a request. */
export type Question = {
  readonly namespace?: string | undefined;
  readonly assumed?: z.output<typeof assumedSchema> | undefined;
} & ({ readonly check: WrittenCheck; readonly flavor?: Flavor | undefined } | { readonly request: WrittenRequest });

export function checkOf(written: WrittenCheck, namespace: string, flavor?: Flavor, assumed?: Assumed): Check {
  const { subject, resource, action } = written;
  const groups = assumed?.groups?.concat(written.groups ?? []) ?? written.groups;
  const context =
    (written.context ?? assumed?.claims) ? contextOf(written.context ?? {}, assumed?.claims) : emptyContext;
  return { namespace, subject, groups, resource, action, context, time: assumed?.time ?? Date.now(), flavor };
}

export async function mapQuestion(
  pipeline: Pipeline,
  question: Question,
  config: Pick<Config, 'namespace' | 'mapping'>,
): Promise<Mapped> {
  const assumed = { ...question.assumed, time: question.assumed?.at };
  if ('check' in question) {
    return pipeline.admit(checkOf(question.check, question.namespace ?? config.namespace, question.flavor, assumed));
  }
  return pipeline.map(requestIn(question, config), assumed);
}

/** A question's namespace counts as Envoy's `context_extensions.namespace`. */
export function requestIn(
  question: Extract<Question, { request: unknown }>,
  config: Pick<Config, 'namespace' | 'mapping'>,
): HttpRequest {
  const { destination, destinationAddress, destinationPort, extensions, ...request } = question.request;
  const mappingFindsOne = destination !== undefined || config.mapping.namespaces !== undefined;
  const namespace = question.namespace ?? extensions?.namespace ?? (mappingFindsOne ? undefined : config.namespace);
  return requestOf({
    ...request,
    reportsPrincipals: true,
    destination: { principal: destination ?? '', address: destinationAddress, port: destinationPort },
    extensions: { ...extensions, ...(namespace !== undefined && { namespace }) },
  });
}
