import { randomUUID } from 'node:crypto';
import type { Config } from '../config/schema.ts';
import type { Policy } from '../policy/model.ts';
import type { LogOutput } from './log-output.ts';
import type { DecisionRecord, Logger, RecordDecision } from './types.ts';

const longestText = 1024;

export function createDecisionLog(which: Config['log']['decisions'], log: Logger, output: LogOutput): RecordDecision {
  // `log.decisions` alone says what is written, whatever `log.level` is.
  const lines = log.child({}, { level: 'info' });
  return (record) => {
    if (isWanted(record, which) && output.admits('decisions')) lines.info(lineOf(record), 'decision');
  };
}

function isWanted({ allowed, reason, dryRun }: DecisionRecord, which: Config['log']['decisions']): boolean {
  // Only the log can tell an operator which policy is too costly.
  if (which === 'all' || reason === 'too_costly') return true;
  return which === 'denied' && (!allowed || dryRun !== undefined);
}

function lineOf(record: DecisionRecord): object {
  const { header, dryRun } = record;
  return {
    id: record.id ?? randomUUID(),
    requestId: plainId(header('x-request-id')),
    traceId: traceIdOf(header),
    entryPoint: record.entryPoint,
    namespace: cut(record.namespace),
    subject: cut(record.subject),
    resource: cut(record.resource),
    action: cut(record.action),
    allowed: record.allowed,
    reason: record.reason,
    detail: record.detail,
    policies: record.policies.map(nameOf),
    letThrough: record.letThrough === true ? true : undefined,
    dryRun: dryRun && { allowed: dryRun.allowed, reason: dryRun.reason, policies: dryRun.policies.map(nameOf) },
    durationMs: Math.round(record.milliseconds * 1000) / 1000,
  };
}

function nameOf({ namespace, spec }: Policy): string {
  return `${namespace}/${cut(spec.id)}`;
}

function cut(text: string): string {
  return text.length > longestText ? `${text.slice(0, longestText)}…` : text;
}

/** A client may choose these headers, so only what looks like an id gets into the log. */
function plainId(text: string | undefined): string | undefined {
  return text !== undefined && /^[\w.:=+/-]{1,128}$/.test(text) ? text : undefined;
}

function traceIdOf(header: DecisionRecord['header']): string | undefined {
  const carrier = header('traceparent')?.slice(3) ?? header('x-b3-traceid') ?? header('b3');
  return carrier && /^(?:[\da-f]{16}){1,2}(?=-|$)/.exec(carrier)?.[0];
}
