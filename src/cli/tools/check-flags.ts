import * as z from 'zod';
import { describeProblem, InputError, quote, type FieldPath } from '../../input/problem.ts';
import { parseShape } from '../../input/shape.ts';
import { namespaceSchema } from '../../policy/manifest.ts';
import { flavors } from '../../policy/model.ts';
import { requestSchema, type WrittenRequest } from '../../request/described-request.ts';
import { assumedSchema, checkSchema, type Question } from '../../request/question.ts';
import type { ClientFlags } from '../client-flags.ts';
import { askedSchema } from './test-case.ts';

/** A request's flags are named like its fields, but for `--header` and `--extension`. */
const requestFields = requestSchema.keyof().options;

const requestFlags = [...requestFields, 'header', 'extension'] as const;

export interface CheckFlags extends ClientFlags, Partial<WrittenRequest> {
  readonly config?: string | undefined;
  readonly policies?: string[];
  readonly base?: string | undefined;
  readonly asCluster?: boolean | undefined;
  readonly namespace?: string;
  readonly rootNamespace?: string | undefined;
  readonly context?: string[];
  readonly header?: string[];
  readonly extension?: string[];
  readonly flavor?: string;
  readonly case?: string;
  readonly group?: string[];
  readonly claims?: string;
  readonly at?: string;
  readonly explain?: boolean;
  readonly json?: boolean;
}

/** Throws an `InputError` unless the arguments make exactly one check or one request. */
export function questionOf(parts: readonly string[], flags: CheckFlags): Question {
  if (flags.case !== undefined) return questionInCase(flags.case, parts, flags);
  const namespace = accepted(namespaceSchema.optional(), flags.namespace, '--', ['namespace']);
  const assumed = accepted(
    assumedSchema,
    { groups: flags.group, claims: jsonOf('--claims', flags.claims, '{"sub": "maria"}'), at: flags.at },
    '--',
  );
  const requestFlag = requestFlags.find((name) => flags[name] !== undefined);
  if (requestFlag === undefined) {
    if (parts.length !== 3) {
      throw new InputError(`expected SUBJECT RESOURCE ACTION or --path, got ${parts.length} arguments; see --help`);
    }
    const [subject, resource, action] = parts;
    const context = Object.fromEntries((flags.context ?? []).map(contextEntry));
    const flavor = accepted(z.enum(flavors).optional(), flags.flavor, '--', ['flavor']);
    return { namespace, assumed, flavor, check: accepted(checkSchema, { subject, resource, action, context }) };
  }
  if (parts.length > 0 || (flags.context ?? flags.flavor) !== undefined) {
    const flag = requestFlag.replace(/[A-Z]/g, '-$&').toLowerCase();
    throw new InputError(`--${flag} makes this an HTTP request, which takes no arguments and no --context or --flavor`);
  }
  const written = Object.fromEntries(requestFields.map((name) => [name, flags[name]]));
  const request = { ...written, headers: headersOf(flags.header ?? []), extensions: extensionsOf(flags.extension) };
  return { namespace, assumed, request: accepted(requestSchema, request, '--') };
}

function questionInCase(json: string, parts: readonly string[], flags: CheckFlags): Question {
  const others = [...requestFlags, 'namespace', 'context', 'group', 'claims', 'at', 'flavor'] as const;
  if (parts.length > 0 || others.some((name) => flags[name] !== undefined)) {
    throw new InputError('--case holds the whole check, so it takes no arguments and no flags that describe one');
  }
  return accepted(askedSchema, jsonOf('--case', json, '{"request": {"path": "/orders"}}'), '--case: ');
}

export function accepted<Value>(schema: z.ZodType<Value>, value: unknown, prefix = '', at: FieldPath = []): Value {
  const parsed = parseShape(schema, value, at);
  if (!parsed.ok) throw new InputError(parsed.problems.map((problem) => prefix + describeProblem(problem)).join('\n'));
  return parsed.value;
}

function jsonOf(flag: string, written: string | undefined, sample: string): unknown {
  try {
    return written === undefined ? undefined : JSON.parse(written);
  } catch {
    throw new InputError(`${flag}: ${quote(written ?? '')} is not JSON; write it like '${sample}'`);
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

function extensionsOf(pairs: readonly string[] | undefined): Record<string, string> | undefined {
  const entries = pairs?.map((pair) => {
    const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (key === undefined) throw new InputError(`--extension: expected key=value, got ${quote(pair)}`);
    return [key, value] as const;
  });
  return entries && Object.fromEntries(entries);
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
