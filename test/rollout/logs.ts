import { mappingSchema } from '../../src/config/mapping.ts';
import type { Stored } from '../../src/policy/model.ts';
import { Authorizer } from '../../src/request/authorizer.ts';
import { requestOf, type RequestDescription } from '../../src/request/described-request.ts';
import type { HttpRequest } from '../../src/request/http-request.ts';
import type { Assumed } from '../../src/request/mapping/mapper.ts';
import type { LogEntry, LoggedDecision } from '../../src/rollout/log/decision.ts';
import { LogReader } from '../../src/rollout/log/reader.ts';
import { Replayer } from '../../src/rollout/replay/replayer.ts';
import { createDecisionLog } from '../../src/telemetry/decision-log.ts';
import { createLog } from '../../src/telemetry/log.ts';
import { assemblyWith } from '../request/decided.ts';
import { web } from '../request/mapped.ts';
import { engineWith } from '../support/objects.ts';

export { web };
export const orders = 'spiffe://cluster.local/ns/shop/sa/orders';

export type Sent = Partial<RequestDescription> & { assumed?: Assumed };

/** The line that a server with these objects writes for a request: by default `GET /` from `web` to `orders`. */
export function serverWith(objects: Stored[], mapping: unknown = {}, format: 'json' | 'text' = 'json') {
  const { mapper, pipeline } = assemblyWith(objects, mapping, { rootNamespace: 'root' });
  let written = '';
  let assumed: Assumed | undefined;
  const output: any = { admits: () => true, write: (line: string) => (written = line.slice(0, -1)) };
  const settings = { level: 'error', format, decisions: 'all' } as const;
  const log = createLog(settings, output);
  const map = mapper.map.bind(mapper);
  mapper.map = (request) => map(request, assumed);
  const authorizer = new Authorizer(
    { entryPoint: 'envoy', decode: (request: HttpRequest) => request, encode: () => undefined },
    {
      pipeline,
      dryRun: false,
      recordDecision: createDecisionLog(settings, output, mappingSchema.parse(mapping)),
      log,
    },
  );
  const lineFor = (sent: Sent = {}) => {
    assumed = sent.assumed;
    authorizer.check(
      requestOf({ method: 'GET', path: '/', principal: web, destination: { principal: orders }, ...sent }),
    );
    return written;
  };
  return Object.assign(lineFor, { mapper });
}

/** Under a mapping with body routes, whose reader has to be loaded first. */
export async function loggedBy(objects: Stored[], mapping: unknown, requests: Sent[]): Promise<string[]> {
  const lineFor = serverWith(objects, mapping);
  await lineFor.mapper.start();
  return requests.map((sent) => lineFor(sent));
}

/** A line written by hand: by default a `no_match` for `GET /orders` from `web` to `orders`. */
export function line(fields: object = {}): string {
  const { reason = 'no_match' } = fields as { reason?: string };
  return JSON.stringify({
    level: 'info',
    time: '2027-01-01T00:00:00.000Z',
    logVersion: 2,
    entryPoint: 'envoy',
    namespace: 'shop',
    subject: web,
    resource: '/orders',
    action: 'GET',
    destination: orders,
    allowed: reason === 'allowed' || reason === 'public',
    reason,
    policies: [],
    ...fields,
    durationMs: 0.1,
    msg: 'decision',
  });
}

const fieldsOfVersion1 =
  'level time id entryPoint namespace subject resource action allowed reason detail policies letThrough dryRun durationMs msg';

export function asVersion1(text: string): string {
  const fields = JSON.parse(text);
  return JSON.stringify(Object.fromEntries(fieldsOfVersion1.split(' ').map((name) => [name, fields[name]])));
}

/** What is read from a log whose text arrives in pieces of this length. */
export function entriesOf(log: string, pieceLength = 65_536): LogEntry[] {
  const entries: LogEntry[] = [];
  const reader = new LogReader((entry) => entries.push(entry));
  for (let at = 0; at < log.length; at += pieceLength) reader.write(log.slice(at, at + pieceLength));
  reader.end();
  return entries;
}

export function parsed(text: string): LoggedDecision {
  const [decision = 'empty'] = entriesOf(text);
  if (typeof decision === 'string') throw new Error(`${decision}: ${text}`);
  return decision;
}

export function replayerWith(objects: Stored[], mapping: unknown = {}) {
  const replayer = new Replayer(engineWith(objects, 'root'), mappingSchema.parse(mapping));
  return (text: string) => replayer.replay(parsed(text));
}
