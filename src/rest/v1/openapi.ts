import { extensionFields } from '../../policy/keto-document.ts';
import { limits } from '../../input/limits.ts';
import { apiVersion } from '../../policy/manifest.ts';
import { effects, flavors } from '../../policy/model.ts';
import { appCheckSchema, filterSchema } from '../../request/apps/bodies.ts';
import { draftsSchema } from '../../request/apps/drafts.ts';
import { requestSchema } from '../../request/described-request.ts';
import { assumedSchema } from '../../request/question.ts';
import { adminSecurity, errorResponses, jsonSchemaOf, objectOf, policyFields, text, texts } from '../schemas.ts';

// What /openapi.json says of the /v1 routes. The answers' types are in inspect/answers.ts.

export const pageSizes = { usual: 100, most: 500 };

const flag = { type: 'boolean' };
const mapping = { type: 'object', additionalProperties: true };
const listOf = (items: object): object => ({ type: 'array', items });
const described = (schema: object, description: string): object => ({ ...schema, description });

/** An object of the root namespace has only its `id`, unless the caller may read that namespace. */
const objectWith = (properties: Record<string, unknown>): object =>
  objectOf(
    { id: text, namespace: text, source: described(text, 'The file and line, or the resource.'), ...properties },
    ['id'],
  );

const role = objectWith({});
const heading = {
  description: text,
  flavor: { ...text, enum: flavors },
  effect: { ...text, enum: effects },
  ...Object.fromEntries(Object.entries(policyFields).filter(([field]) => extensionFields.AccessPolicy.includes(field))),
  state: { ...text, enum: ['valid', 'warning', 'invalid'] },
  errors: texts,
  warnings: texts,
};
const wholePolicy = { ...policyFields, ...heading };
const part = { ...text, enum: ['subject', 'resource', 'action', 'target', 'condition', 'when', 'policy'] };
const finding = objectOf({ part, ok: flag, message: text, help: text, pattern: text, group: text, role, key: text }, [
  'part',
  'ok',
  'message',
]);
const traces = listOf(objectWith({ ...heading, findings: listOf(finding), failed: listOf(part) }));
const verdict = { allowed: flag, reason: text, policies: described(traces, 'The first few that decided.') };
const complete = described(flag, 'False if some policy was too costly to look at.');
const warnings = described(texts, 'Values of the question that look like patterns, and were taken literally.');
const reason = described(text, 'Such as allowed, explicit_deny, no_match, too_costly or bad_token.');
const answer = { allowed: flag, reason };
const exampleCheck = { subject: 'alice', resource: 'blog_posts:1', action: 'read' };
const appCheck = { ...jsonSchemaOf(appCheckSchema), additionalProperties: false, example: exampleCheck };

export const checkRoute = {
  tags: ['checks'],
  operationId: 'check',
  summary: 'Decide a check by the policies of all flavors',
  body: appCheck,
  response: {
    200: described(
      objectOf({ ...answer, id: described(text, "That of the decision's log line.") }, ['allowed', 'reason', 'id']),
      'Allowed or denied',
    ),
    ...errorResponses(400, 404, 413, 503),
  },
};

export const batchRoute = {
  tags: ['checks'],
  operationId: 'checkBatch',
  summary: 'Decide several checks from one state',
  body: {
    ...objectOf({ checks: { ...listOf(appCheck), maxItems: limits.checksInBatch } }, ['checks']),
    example: { checks: [exampleCheck, { ...exampleCheck, action: 'delete' }] },
  },
  response: {
    200: described(
      objectOf({ results: listOf(objectOf(answer, ['allowed', 'reason'])) }, ['results']),
      'The answers, in order',
    ),
    ...errorResponses(400, 404, 413, 503),
  },
};

export const filterRoute = {
  tags: ['checks'],
  operationId: 'filter',
  summary: 'Keep the resources on which a caller may take an action',
  body: {
    ...jsonSchemaOf(filterSchema),
    additionalProperties: false,
    example: { subject: 'alice', action: 'read', resources: ['blog_posts:1', 'blog_posts:2'] },
  },
  response: {
    200: described(
      objectOf(
        {
          allowed: described(texts, 'In the order in which they were given.'),
          complete: described(flag, 'False if a resource was left out because it was too costly to decide.'),
          reason: described(text, 'Only where no policy was asked, such as bad_token.'),
        },
        ['allowed', 'complete'],
      ),
      'The resources that are allowed',
    ),
    ...errorResponses(400, 404, 413, 503),
  },
};

const assumed = { ...jsonSchemaOf(assumedSchema).properties, drafts: jsonSchemaOf(draftsSchema) };
const draftReport = { kind: text, namespace: text, name: text, replaces: flag, errors: texts, warnings: texts };
const exampleDraft = {
  apiVersion,
  kind: 'AccessPolicy',
  metadata: { name: 'alice-deletes' },
  spec: { flavor: 'exact', effect: 'allow', subjects: ['alice'], resources: ['blog_posts:1'], actions: ['delete'] },
};
const revealing = { tags: ['insight'], security: adminSecurity };

export const explainRoute = {
  ...revealing,
  operationId: 'explain',
  summary: 'Say why a check, or an HTTP request, is allowed or denied',
  body: {
    oneOf: [
      {
        ...objectOf({
          ...appCheck.properties,
          ...assumed,
          flavor: described(heading.flavor, "Decides as that flavor's Keto route does."),
        }),
        additionalProperties: false,
      },
      objectOf({ request: jsonSchemaOf(requestSchema), ...assumed }, ['request']),
    ],
    example: { ...exampleCheck, action: 'delete', drafts: [exampleDraft] },
  },
  response: {
    200: described(
      objectOf(
        {
          ...verdict,
          message: text,
          check: objectOf({ namespace: text, subject: text, resource: text, action: text }),
          groups: texts,
          roles: listOf(role),
          roleCount: { type: 'integer' },
          nearMisses: described(traces, 'The policies that came closest to giving the other answer, best first.'),
          dryRun: described(objectOf(verdict), 'The answer with the dry-run policies in force, if it is another.'),
          response: described(
            objectOf({
              status: { type: 'integer' },
              headers: { type: 'object', additionalProperties: text },
              body: text,
            }),
            'What the client of a denied HTTP request gets, if the config has denials.',
          ),
          complete,
          warnings,
          drafts: listOf(objectOf(draftReport, Object.keys(draftReport))),
        },
        ['allowed', 'reason', 'message', 'roles', 'roleCount', 'policies', 'nearMisses', 'complete'],
      ),
      'The verdict and its grounds',
    ),
    ...errorResponses(400, 401, 403, 404, 413, 503),
  },
};

function listRoute(query: Record<string, object>, required: string[], page: Record<string, object>): object {
  const limit = { type: 'integer', minimum: 1, default: pageSizes.usual, description: `Cut to ${pageSizes.most}.` };
  const cursor = described(text, 'The "next" of the page before.');
  const next = described(text, 'The cursor of the next page, if there is one.');
  return {
    ...revealing,
    querystring: objectOf({ ...query, limit, cursor }, required),
    response: {
      200: described(objectOf({ ...page, next, warnings }, Object.keys(page)), 'One page'),
      ...errorResponses(400, 401, 403, 404, 503),
    },
  };
}

export const permissionsRoute = {
  operationId: 'listPermissions',
  summary: 'List the allows and denies that reach a subject',
  ...listRoute({ subject: text, group: described(texts, 'Its groups.') }, ['subject'], {
    permissions: listOf(objectWith({ ...wholePolicy, group: text, role })),
    complete,
  }),
};

const subjects = listOf(
  objectOf({ subject: text, isRole: flag, reason: text, policies: listOf(objectWith({ role })) }, [
    'subject',
    'reason',
    'policies',
  ]),
);

export const subjectsRoute = {
  operationId: 'listSubjects',
  summary: 'List who is allowed and who denied an action on a resource',
  ...listRoute({ resource: text, action: text }, ['resource', 'action'], {
    allowed: described(subjects, 'Allowed in every context.'),
    denied: described(subjects, 'Denied in every context.'),
    conditional: described(subjects, 'It depends on a condition, a target or a `when`.'),
    patterns: described(
      listOf(objectWith({ ...heading, subjects: texts, conditions: mapping })),
      'Policies that reach subjects which cannot be listed.',
    ),
    complete,
  }),
};

export const policiesRoute = {
  operationId: 'listPoliciesInForce',
  summary: 'List the policies of all flavors that checks see, with their warnings',
  ...listRoute(
    {
      search: described(text, 'Text in the id, the description or a pattern.'),
      problems: described(flag, 'Only those with an error or a warning.'),
    },
    [],
    { policies: listOf(objectWith(wholePolicy)) },
  ),
};
