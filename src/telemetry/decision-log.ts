import { randomUUID } from 'node:crypto';
import type { MappingConfig } from '../config/mapping.ts';
import type { Config } from '../config/schema.ts';
import { unreadable } from '../input/unreadable.ts';
import { loggedAttributes, type RequestValues } from '../policy/attributes.ts';
import type { Spelling } from '../policy/check.ts';
import type { Policy } from '../policy/model.ts';
import { qualifiedId } from '../policy/packed.ts';
import { createLineWriter } from './log-format.ts';
import type { LogOutput } from './log-output.ts';
import { digestOf } from './mapping-digest.ts';
import type { DecisionRecord, RecordDecision } from './types.ts';

/** Lines without one are of version 1, which has none of the details. */
export const logVersion = 2;
/** A longer text is cut to this length, and gets `cutMark` after it. */
export const longestText = 1024;
/** As the last group, it says that there were more. */
export const cutMark = '…';
const longestGroups = 8192;

interface LoggedVerdict {
  readonly allowed: boolean;
  readonly reason: string;
  readonly policies: readonly string[];
}

/** The fields that the library promises to `onDecision`, among others. */
interface DecisionLine
  extends LoggedVerdict, Pick<DecisionRecord, 'namespace' | 'subject' | 'resource' | 'action' | 'filter' | 'detail'> {
  readonly id: string;
  readonly groups: readonly string[] | undefined;
  readonly dryRun: LoggedVerdict | undefined;
  readonly durationMs: number;
  readonly [field: string]: unknown;
}

/** `log.decisions` alone says what is written, whatever `log.level` is. */
export function createDecisionLog(
  { decisions, format }: Config['log'],
  output: LogOutput,
  mapping?: MappingConfig,
): RecordDecision {
  const digest = mapping && digestOf(mapping);
  const write = createLineWriter(format, output, 'decision');
  return (record) => {
    if (isWanted(record, decisions) && output.admits('decisions')) write(lineOf(record, digest));
  };
}

function isWanted({ allowed, reason, dryRun }: DecisionRecord, which: Config['log']['decisions']): boolean {
  // Only the log can tell an operator which policy is too costly.
  if (which === 'all' || reason === 'too_costly') return true;
  return which === 'denied' && (!allowed || dryRun !== undefined);
}

export function lineOf(record: DecisionRecord, mappingDigest?: string): DecisionLine {
  const { header, dryRun } = record;
  const details = record.details?.() ?? {};
  return {
    logVersion,
    id: record.id ?? randomUUID(),
    requestId: plainId(header('x-request-id')),
    traceId: (record.metadata && traceIdOf(record.metadata)) ?? traceIdOf(header),
    entryPoint: record.entryPoint,
    namespace: cut(record.namespace),
    subject: cut(record.subject),
    resource: cut(record.resource),
    action: cut(record.action),
    filter: record.filter,
    groups: details.groups?.length ? cutGroups(details.groups) : undefined,
    anonymous: flag(details.anonymous),
    withClaims: flag(details.withClaims),
    flavor: details.flavor,
    ...(details.request && attributesOf(details.request, record.subject)),
    viaWaypoint: flag(details.viaWaypoint),
    body: details.body,
    mcpMethod: details.mcpMethod && cut(details.mcpMethod),
    renamed: flag(details.renamed),
    spellings: details.spellings && distinct(details.spellings.map(spellingOf)),
    mapping: record.entryPoint === 'rest' ? undefined : mappingDigest,
    allowed: record.allowed,
    reason: record.reason,
    detail: record.detail,
    policies: record.policies.map(nameOf),
    almost: record.reason === 'no_match' ? almostOf(record) : undefined,
    letThrough: flag(record.letThrough),
    dryRun: dryRun && { allowed: dryRun.allowed, reason: dryRun.reason, policies: dryRun.policies.map(nameOf) },
    // It comes last, so that a reader can tell a whole line of the text format from one that was cut short.
    durationMs: Math.round(record.milliseconds * 1000) / 1000,
  };
}

function almostOf({ almost = [] }: DecisionRecord): object[] {
  return almost.map(({ policy, failed }) => ({ policy: nameOf(policy), failed }));
}

function attributesOf(request: RequestValues, subject: string): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const { name, implied } of loggedAttributes) {
    const value = request[name];
    if (value !== (implied?.(subject) ?? unreadable)) fields[name] = typeof value === 'string' ? cut(value) : value;
  }
  return fields;
}

function flag(value: boolean | undefined): true | undefined {
  return value === true ? true : undefined;
}

function spellingOf({ resource, action, flavor }: Spelling): object {
  return { resource: cut(resource), action: action && cut(action), flavor };
}

/** A URI's other forms differ only in what is not logged. */
function distinct(spellings: readonly object[]): object[] {
  return [...new Map(spellings.map((spelling) => [JSON.stringify(spelling), spelling])).values()];
}

/** A group is logged whole or not at all. */
function cutGroups(groups: readonly string[]): readonly string[] {
  let length = 0;
  const end = groups.findIndex((group) => (length += group.length) > longestGroups);
  return end < 0 ? groups : [...groups.slice(0, end), cutMark];
}

function nameOf(policy: Policy): string {
  return qualifiedId(policy, cut);
}

function cut(text: string): string {
  return text.length > longestText ? `${text.slice(0, longestText)}${cutMark}` : text;
}

/** A client may choose these headers, so only what looks like an id gets into the log. */
function plainId(text: string | undefined): string | undefined {
  return text !== undefined && /^[\w.:=+/-]{1,128}$/.test(text) ? text : undefined;
}

function traceIdOf(header: DecisionRecord['header']): string | undefined {
  const carrier = header('traceparent')?.slice(3) ?? header('x-b3-traceid') ?? header('b3');
  return carrier && /^(?:[\da-f]{16}){1,2}(?=-|$)/.exec(carrier)?.[0];
}
