import type * as z from 'zod';
import { describeProblem, InputError, quote, type FieldPath } from '../../input/problem.ts';
import { parseShape } from '../../input/shape.ts';
import { namespaceSchema } from '../../policy/manifest.ts';
import { requestSchema, type WrittenRequest } from '../../request/described-request.ts';
import { assumedSchema, checkSchema, type Question } from '../../request/question.ts';
import type { ClientFlags } from '../client-flags.ts';

/** A request's flags are named like its fields, but for `--header`. */
const requestFields = requestSchema.keyof().options;

export interface CheckFlags extends ClientFlags, Partial<WrittenRequest> {
  readonly config?: string;
  readonly policies?: string[];
  readonly namespace?: string;
  readonly rootNamespace?: string;
  readonly context?: string[];
  readonly header?: string[];
  readonly group?: string[];
  readonly claims?: string;
  readonly at?: string;
  readonly explain?: boolean;
  readonly json?: boolean;
}

/** Throws an `InputError` unless the arguments make exactly one check or one request. */
export function questionOf(parts: readonly string[], flags: CheckFlags): Question {
  const namespace = accepted(namespaceSchema.optional(), flags.namespace, '--', ['namespace']);
  const assumed = accepted(assumedSchema, { groups: flags.group, claims: claimsOf(flags.claims), at: flags.at }, '--');
  const requestFlag = [...requestFields, 'header' as const].find((name) => flags[name] !== undefined);
  if (requestFlag === undefined) {
    if (parts.length !== 3) {
      throw new InputError(`expected SUBJECT RESOURCE ACTION or --path, got ${parts.length} arguments; see --help`);
    }
    const [subject, resource, action] = parts;
    const context = Object.fromEntries((flags.context ?? []).map(contextEntry));
    return { namespace, assumed, check: accepted(checkSchema, { subject, resource, action, context }) };
  }
  if (parts.length > 0 || flags.context) {
    const flag = requestFlag.replace(/[A-Z]/g, '-$&').toLowerCase();
    throw new InputError(`--${flag} makes this an HTTP request, which takes no arguments and no --context`);
  }
  const written = Object.fromEntries(requestFields.map((name) => [name, flags[name]]));
  const request = { ...written, headers: headersOf(flags.header ?? []) };
  return { namespace, assumed, request: accepted(requestSchema, request, '--') };
}

function accepted<Value>(schema: z.ZodType<Value>, value: unknown, prefix = '', at: FieldPath = []): Value {
  const parsed = parseShape(schema, value, at);
  if (!parsed.ok) throw new InputError(parsed.problems.map((problem) => prefix + describeProblem(problem)).join('\n'));
  return parsed.value;
}

function claimsOf(written: string | undefined): unknown {
  try {
    return written === undefined ? undefined : JSON.parse(written);
  } catch {
    throw new InputError(`--claims: ${quote(written ?? '')} is not JSON; write it like '{"sub": "maria"}'`);
  }
}

function contextEntry(written: string): [string, unknown] {
  const [, key, isJson, value = ''] = /^([^=]+?)(:?)=(.*)$/s.exec(written) ?? [];
  if (key === undefined) throw new InputError(`--context: expected key=value, got ${quote(written)}`);
  try {
    return [key, isJson ? JSON.parse(value) : value];
  } catch {
    throw new InputError(`--context: ${quote(value)} is not JSON; for a string, write ${quote(`${key}=${value}`)}`);
  }
}

/** Repeats are joined by commas, as Envoy does. */
function headersOf(lines: readonly string[]): Record<string, string> {
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const [, name, value = ''] = /^(:?[^:\s]+):(.*)$/s.exec(line) ?? [];
    if (name === undefined) throw new InputError(`--header: expected "name: value", got ${quote(line)}`);
    headers.set(name, [...(headers.get(name) ?? []), value.trim()]);
  }
  return Object.fromEntries([...headers].map(([name, values]) => [name, values.join(',')]));
}
