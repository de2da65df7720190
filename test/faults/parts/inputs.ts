import { many } from './costly.ts';

export interface Call {
  method: string;
  path: string;
  body: string;
}

const question = { subject: 'maria', resource: 'notes', action: 'read' };

export const checkOf = (fields: object) => ({ ...question, ...fields });

export const checking = (body: unknown, path = '/v1/check'): Call => ({
  method: 'POST',
  path: `/namespaces/inputs${path}`,
  body: typeof body === 'string' ? body : JSON.stringify(body),
});

export const batchOf = (checks: number) => checking({ checks: many(checks, () => question) }, '/v1/check/batch');

export const writing = (flavor: string, fields: object, plural = 'policies'): Call => ({
  method: 'PUT',
  path: `/namespaces/inputs/engines/acp/ory/${flavor}/${plural}`,
  body: JSON.stringify(plural === 'roles' ? fields : { id: 'input', effect: 'deny', ...fields }),
});

export const conditions = (count: number) =>
  Object.fromEntries(many(count, (n) => [`key${n}`, { type: 'StringMatchCondition', options: { matches: `a+${n}` } }]));

export const nested = (depth: number, open: string, middle: string, close: string) =>
  open.repeat(depth) + middle + close.repeat(depth);

/** A check whose context is this JSON text. */
export const withContext = (context: string) => `{"subject":"maria","context":${context}}`;

/** A manifest in YAML, with these lines in its spec. */
export const yamlPolicy = (name: string, lines: string) =>
  `apiVersion: ketogate.dev/v1\nkind: AccessPolicy\nmetadata: { name: ${name} }\nspec:\n  flavor: glob\n  effect: deny\n` +
  `  subjects: [a]\n  actions: [a]\n${lines}\n`;
