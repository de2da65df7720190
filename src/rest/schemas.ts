import { STATUS_CODES } from 'node:http';
import type {} from '@fastify/swagger';
import * as z from 'zod';
import { ketoSchemas } from '../policy/keto-document.ts';
import { conditionSchema } from '../policy/schema.ts';
import { checkSchema } from '../request/question.ts';

// JSON Schemas for /openapi.json.

export const text = { type: 'string' };
export const texts = { type: 'array', items: text };

export function objectOf(properties: Record<string, unknown>, required: string[] = []): object {
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

/** Describes what a schema accepts. */
export function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  return z.toJSONSchema(schema, { target: 'openapi-3.0', io: 'input', unrepresentable: 'any' });
}

const { properties: policyProperties } = jsonSchemaOf(ketoSchemas.AccessPolicy);
const conditions = { type: 'object', additionalProperties: jsonSchemaOf(conditionSchema) };

export const policyFields = { ...policyProperties, conditions };
const checkFields = { ...jsonSchemaOf(checkSchema).properties };

const anyMapping = { type: 'object', additionalProperties: true };
const errorFields = {
  code: { type: 'integer' },
  status: text,
  message: text,
  reason: text,
  request: { ...text, description: "The request's X-Request-Id." },
  details: { type: 'array', items: anyMapping },
};

export const sharedSchemas = {
  Check: {
    ...objectOf(checkFields),
    additionalProperties: false,
    example: { subject: 'alice', resource: 'blog_posts:1', action: 'read', context: {} },
  },
  Answer: objectOf({ allowed: { type: 'boolean' } }, ['allowed']),
  Policy: {
    ...objectOf(policyFields, ['effect']),
    example: {
      id: 'alice-reads',
      subjects: ['alice'],
      resources: ['blog_posts:1'],
      actions: ['read'],
      effect: 'allow',
    },
  },
  Role: {
    ...objectOf({ ...jsonSchemaOf(ketoSchemas.AccessRole).properties }),
    example: { id: 'editors', members: ['alice'] },
  },
  Error: objectOf({ ...errorFields, error: { ...objectOf(errorFields), description: "The same, on Keto's routes." } }, [
    'code',
    'status',
    'message',
  ]),
};

export function shared(name: keyof typeof sharedSchemas, description?: string): object {
  return { $ref: `${name}#`, ...(description !== undefined && { description }) };
}

export function responseLike(example: object, name: keyof typeof sharedSchemas, description: string): object {
  return { description, content: { 'application/json': { schema: shared(name), example } } };
}

const errorMeanings = {
  400: 'Bad input; the message names the field',
  401: 'No token, or an unknown one',
  403: 'The caller may not do this',
  404: 'No such object, flavor or namespace',
  409: 'The object is read-only or a dry run, or a second one has its id',
  413: 'The body is past its limit',
  503: 'The policies are not loaded, or the store is unreachable',
};

export function errorResponses(...statuses: (keyof typeof errorMeanings)[]): Record<number, object> {
  const example = (code: number): object => ({ code, status: STATUS_CODES[code], message: '…' });
  return Object.fromEntries(statuses.map((code) => [code, responseLike(example(code), 'Error', errorMeanings[code])]));
}

/** The `security` of a route that follows `serve.admin.auth`. */
export const adminSecurity = [{ bearer: [] }];
