import type { FastifySchema } from 'fastify';
import type { Kind } from '../../policy/model.ts';
import { adminSecurity, errorResponses, objectOf, shared, texts } from '../schemas.ts';
import { listQuerySchema } from './list-query.ts';
import { nouns, paramsSchema, plurals } from './route.ts';

// The operation ids are those of Keto's API document, so a client generated from ours has the same methods.

const readErrors = errorResponses(401, 403, 404, 503);
const deleteErrors = errorResponses(401, 403, 404, 409, 503);
const putErrors = errorResponses(400, 401, 403, 404, 409, 413, 503);

export function objectSchemas(kind: Kind): Record<'list' | 'put' | 'get' | 'delete', FastifySchema> {
  const [noun, plural] = [nouns[kind], plurals[kind]];
  const name = kind === 'AccessPolicy' ? 'Policy' : 'Role';
  const one = kind === 'AccessPolicy' ? 'OryAccessControlPolicy' : 'OryAccessControlPolicyRole';
  const many = kind === 'AccessPolicy' ? 'OryAccessControlPolicies' : 'OryAccessControlPolicyRoles';
  const common = { tags: [plural], security: adminSecurity };
  return {
    list: {
      ...common,
      operationId: `list${many}`,
      summary: `List ${plural} in order of creation`,
      params: paramsSchema(),
      querystring: listQuerySchema(kind),
      response: { 200: { type: 'array', items: shared(name), description: 'One page' }, ...readErrors },
    },
    put: {
      ...common,
      operationId: `upsert${one}`,
      summary: `Create a ${noun}, or replace the one with its id`,
      params: paramsSchema(),
      body: shared(name),
      response: { 200: shared(name, 'Stored and in force; warnings come as Warning headers'), ...putErrors },
    },
    get: {
      ...common,
      operationId: `get${one}`,
      summary: `Get a ${noun}`,
      params: paramsSchema('id'),
      response: { 200: shared(name, `The ${noun}`), ...readErrors },
    },
    delete: {
      ...common,
      operationId: `delete${one}`,
      summary: `Delete a ${noun}`,
      params: paramsSchema('id'),
      response: { 204: { type: 'null', description: 'It is gone, or there was none' }, ...deleteErrors },
    },
  };
}

export const memberSchemas: Record<'add' | 'remove', FastifySchema> = {
  add: {
    tags: ['roles'],
    security: adminSecurity,
    operationId: 'addOryAccessControlPolicyRoleMembers',
    summary: 'Add members, creating the role if need be',
    params: paramsSchema('id'),
    body: objectOf({ members: texts }),
    response: { 200: shared('Role', 'The role'), ...putErrors },
  },
  remove: {
    tags: ['roles'],
    security: adminSecurity,
    operationId: 'removeOryAccessControlPolicyRoleMembers',
    summary: 'Remove a member',
    params: paramsSchema('id', 'member'),
    response: { 200: shared('Role', 'The role'), ...deleteErrors },
  },
};
