import { limits } from '../../input/limits.ts';
import { errorResponses, jsonSchemaOf, objectOf, text } from '../schemas.ts';
import { evaluationSchema, semantics } from './entities.ts';

// What /openapi.json says of the AuthZEN routes.

const tags = ['authzen'];
const evaluation = jsonSchemaOf(evaluationSchema);
const partial = objectOf({ ...evaluation.properties });
const decision = { decision: { type: 'boolean' }, context: { type: 'object', additionalProperties: true } };
const errors = errorResponses(400, 404, 413, 503);

const asked = { subject: { type: 'user', id: 'alice' }, resource: { type: 'blog_posts', id: '1' } };

export const evaluationRoute = {
  tags,
  operationId: 'evaluate',
  summary: 'Decide an access evaluation',
  body: { ...evaluation, example: { ...asked, action: { name: 'read' } } },
  response: { 200: { ...objectOf(decision, ['decision']), description: 'Allowed or denied' }, ...errors },
};

export const evaluationsRoute = {
  tags,
  operationId: 'evaluateAll',
  summary: 'Decide several access evaluations from one state, with the top-level keys as their defaults',
  body: {
    ...objectOf({
      ...evaluation.properties,
      evaluations: { type: 'array', items: partial, maxItems: limits.checksInBatch },
      options: objectOf({ evaluations_semantic: { ...text, enum: semantics } }),
    }),
    example: { ...asked, evaluations: [{ action: { name: 'read' } }, { action: { name: 'delete' } }] },
  },
  response: {
    200: {
      ...objectOf({ evaluations: { type: 'array', items: objectOf(decision, ['decision']) }, ...decision }),
      description: 'The decisions in order, or a single decision if no evaluations were sent',
    },
    ...errors,
  },
};

const endpoints = { policy_decision_point: text, access_evaluation_endpoint: text, access_evaluations_endpoint: text };

export const configurationRoute = {
  tags,
  operationId: 'getAuthzenConfiguration',
  summary: 'List the AuthZEN endpoints',
  response: {
    200: { ...objectOf(endpoints, Object.keys(endpoints)), description: 'The metadata of the policy decision point' },
    ...errorResponses(400),
  },
};
