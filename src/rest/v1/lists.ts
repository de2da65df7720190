import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import * as z from 'zod';
import { parseCursor } from '../../inspect/page.ts';
import { permissionsOf } from '../../inspect/permissions.ts';
import { listPolicies } from '../../inspect/policies.ts';
import { subjectsOf } from '../../inspect/subjects.ts';
import { parseShape, withFewFields } from '../../input/shape.ts';
import { checkPastLimit } from '../../input/limits.ts';
import { literalPatternWarnings } from '../../warnings/literal-patterns.ts';
import { inspect } from '../../request/apps/inspect.ts';
import { groupsSchema } from '../../request/question.ts';
import { accepted, ApiError } from '../../request/apps/errors.ts';
import { readerOf } from '../call.ts';
import type { Services } from '../services.ts';
import { sendWarnings } from '../warnings.ts';
import { pageSizes, permissionsRoute, policiesRoute, subjectsRoute } from './openapi.ts';

const paging = {
  limit: z
    .string()
    .regex(/^0*[1-9]\d*$/, 'expected a whole number above 0')
    .transform((limit) => Math.min(Number(limit), pageSizes.most))
    .default(pageSizes.usual),
  cursor: z
    .string()
    .refine((cursor) => parseCursor(cursor) !== undefined, 'expected the "next" of an earlier page')
    .optional(),
};

const permissionsQuery = z.strictObject({
  subject: z.string(),
  group: z.preprocess((given) => [given ?? []].flat(), groupsSchema),
  ...paging,
});
const subjectsQuery = z.strictObject({ resource: z.string(), action: z.string(), ...paging });
const policiesQuery = z.strictObject({ search: z.string().optional(), problems: z.stringbool().optional(), ...paging });

export function addListRoutes(app: FastifyInstance, services: Services): void {
  const onRequest = services.access.readers;

  app.get('/v1/permissions', { schema: permissionsRoute, onRequest }, async (request, reply) => {
    const { subject, group, ...page } = queryOf(request, permissionsQuery);
    const answer = await inspect(services.instance, readerOf(services, request), (view) =>
      permissionsOf(view, subject, page, group),
    );
    return withWarnings(reply, literalPatternWarnings({ subject, group }), answer);
  });

  app.get('/v1/subjects', { schema: subjectsRoute, onRequest }, async (request, reply) => {
    const { resource, action, ...page } = queryOf(request, subjectsQuery);
    const answer = await inspect(services.instance, readerOf(services, request), (view) =>
      subjectsOf(view, { resource, action }, page),
    );
    return withWarnings(reply, literalPatternWarnings({ resource, action }), answer);
  });

  app.get('/v1/policies', { schema: policiesRoute, onRequest }, (request) => {
    const query = queryOf(request, policiesQuery);
    return inspect(services.instance, readerOf(services, request), (view) => listPolicies(view, query, query));
  });
}

function queryOf<Query extends object>({ query }: FastifyRequest, schema: z.ZodType<Query>): Query {
  const parsed = accepted(parseShape(schema, accepted(withFewFields(query))));
  const pastLimit = checkPastLimit({ subject: '', resource: '', action: '', ...parsed });
  if (pastLimit !== undefined) throw new ApiError(400, pastLimit);
  return parsed;
}

/** Sends warnings about the question as headers, like those of a write, and in the body, where a person sees them. */
function withWarnings(reply: FastifyReply, warnings: readonly string[], answer: object): object {
  sendWarnings(reply, warnings);
  return warnings.length > 0 ? { warnings, ...answer } : answer;
}
