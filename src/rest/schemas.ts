import { STATUS_CODES } from 'node:http';
import type {} from '@fastify/swagger';
import { effects } from '../policy/model.ts';

// JSON Schemas for /openapi.json.

export const text = { type: 'string' };
export const texts = { type: 'array', items: text };

export function objectOf(properties: Record<string, object>, required: string[] = []): object {
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

const anyMapping = { type: 'object', additionalProperties: true };
const named = { id: { ...text, description: 'Without one, a write makes a UUID.' }, description: text };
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
    ...objectOf({ subject: text, resource: text, action: text, context: anyMapping }),
    additionalProperties: false,
    example: { subject: 'alice', resource: 'blog_posts:1', action: 'read', context: {} },
  },
  Answer: objectOf({ allowed: { type: 'boolean' } }, ['allowed']),
  Policy: {
    ...objectOf(
      {
        ...named,
        subjects: texts,
        resources: texts,
        actions: texts,
        effect: { ...text, enum: effects },
        conditions: { type: 'object', additionalProperties: objectOf({ type: text, options: anyMapping }, ['type']) },
        dryRun: { type: 'boolean', description: 'Not in Keto. A dry-run policy changes no decision.' },
      },
      ['effect'],
    ),
    example: {
      id: 'alice-reads',
      subjects: ['alice'],
      resources: ['blog_posts:1'],
      actions: ['read'],
      effect: 'allow',
    },
  },
  Role: { ...objectOf({ ...named, members: texts }), example: { id: 'editors', members: ['alice'] } },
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
  503: 'The policies are not loaded, or the store is away',
};

export function errorResponses(...statuses: (keyof typeof errorMeanings)[]): Record<number, object> {
  const example = (code: number): object => ({ code, status: STATUS_CODES[code], message: '…' });
  return Object.fromEntries(statuses.map((code) => [code, responseLike(example(code), 'Error', errorMeanings[code])]));
}

/** The `security` of a route that follows `serve.admin.auth`. */
export const adminSecurity = [{ bearer: [] }];
