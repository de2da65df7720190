import * as z from 'zod';
import { namespaceSchema } from '../../input/namespace.ts';
import { verdictReasons } from '../../engine/decision.ts';
import { parseIfJson } from '../../net/http.ts';
import { loggedAttributes, type LoggedValues } from '../../policy/attributes.ts';
import { flavors } from '../../policy/model.ts';
import { asRfc3339 } from '../../policy/validity.ts';
import { cutMark, logVersion, longestText } from '../../telemetry/decision-log.ts';

const text = z.string().optional();
const flag = z.boolean().optional();
const flavor = z.enum(flavors).optional();

export const decisionSchema = z.object({
  logVersion: z.int().min(1).default(1),
  id: text,
  time: z.iso.datetime({ offset: true }),
  entryPoint: z.enum(['envoy', 'forward_auth', 'rest']),
  namespace: z.string(),
  subject: z.string(),
  resource: z.string(),
  action: z.string(),
  groups: z.array(z.string()).optional(),
  anonymous: flag,
  withClaims: flag,
  filter: z.object({}).optional(),
  flavor,
  ...Object.fromEntries(loggedAttributes.map(({ name, type }) => [name, type === 'int' ? z.int().optional() : text])),
  viaWaypoint: flag,
  body: z.enum(['mcp', 'json']).optional(),
  mcpMethod: text,
  renamed: flag,
  spellings: z.array(z.object({ resource: z.string(), action: text, flavor })).optional(),
  mapping: text,
  allowed: z.boolean(),
  reason: z.string(),
  detail: text,
  policies: z.array(z.string()).default([]),
  almost: z.array(z.object({ policy: z.string(), failed: z.string() })).optional(),
  letThrough: flag,
  dryRun: z.object({}).optional(),
});

/** One line of the decision log, as `telemetry/decision-log.ts` writes it now or wrote it before. */
export interface LoggedDecision extends z.output<typeof decisionSchema>, LoggedValues {
  /** Fields whose value, or absence, says nothing about the request. */
  readonly lacks?: readonly (keyof LoggedValues)[] | undefined;
}

/** Why something that is, or may be, a decision cannot be read. The words follow a count in the commands' summary. */
export type Unread = 'damaged' | 'inside other text' | 'from a newer ketogate' | `with a bad ${string}`;

export const notDecision = 'not a decision';

/** What an entry of a log turns out to be. */
export type LogEntry = LoggedDecision | Unread | typeof notDecision;

export function decisionOf(fields: Record<string, unknown>): LoggedDecision | Unread {
  if (typeof fields.logVersion === 'number' && fields.logVersion > logVersion) return 'from a newer ketogate';
  const { time } = fields;
  const isRewritten = typeof time === 'string' && (time.includes(' ') || !time.endsWith('Z'));
  const { success, data, error } = decisionSchema.safeParse(
    isRewritten ? { ...fields, time: asRfc3339(time) } : fields,
  );
  if (!success) return `with a bad ${String(error.issues[0]?.path[0])}`;
  if (data.allowed !== allows(data.reason)) return 'with a bad reason';
  return !isVerdict(data) || namespaceSchema.safeParse(data.namespace).success ? data : 'with a bad namespace';
}

/** Many times the longest decision. On a far longer line `fieldOfText` would run out of stack. */
const longestLine = 1024 * 1024;
const startOfText = /^(\d\S*(?: \d\d:\S+)?) INFO decision(?= |$)/;
const fieldOfText = / (\w+)=((?:"(?:[^"\\]|\\.)*"|[^ "])+)/gy;

/** Reads a line of `log.format: text`. Gives `undefined` for a line that does not start like a decision. */
export function decisionOfText(line: string): LoggedDecision | Unread | undefined {
  const [start, time] = startOfText.exec(line) ?? [];
  if (start === undefined) return undefined;
  if (line.length > longestLine) return 'damaged';
  const pairs = [...line.slice(start.length).matchAll(fieldOfText)];
  const fields = new Map(pairs.map(([, name = '', value = '']) => [name, parseIfJson(value)]));
  const lengthRead = pairs.reduce((length, [pair]) => length + pair.length, start.length);
  // A line that lost its end, or ran into the next, would otherwise read as one without a destination.
  const isWhole = lengthRead === line.length && fields.size === pairs.length && pairs.at(-1)?.[1] === 'durationMs';
  if (!isWhole || [...fields.values()].includes(undefined)) return 'damaged';
  return decisionOf({ ...Object.fromEntries(fields), time });
}

export function allows(reason: string): boolean {
  return reason === 'allowed' || reason === 'public';
}

/** Whether policies were asked. Otherwise the request was refused, or took a public route. */
export function isVerdict({ reason }: LoggedDecision): boolean {
  return (verdictReasons as readonly string[]).includes(reason);
}

export function isCut(logged: string | undefined): boolean {
  return logged !== undefined && logged.length > longestText;
}

export function hasCutGroups({ groups }: LoggedDecision): boolean {
  return groups?.at(-1) === cutMark;
}
