import { pino } from 'pino';
import { configSchema } from '../../src/config/schema.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Change, Stored } from '../../src/policy/model.ts';
import { assemble } from '../../src/request/assembly.ts';
import { loadDenials } from '../../src/request/denials/load.ts';
import type { Instance } from '../../src/rest/instance.ts';
import { createRestApp } from '../../src/rest/server.ts';
import type { Store } from '../../src/store/contract.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import type { DecisionRecord } from '../../src/telemetry/types.ts';
import { HeldWarnings } from '../../src/warnings/held.ts';
import { describeMapping } from '../../src/warnings/mapping/description.ts';

export const keto = '/engines/acp/ory';

export interface InstanceOptions {
  /** Put straight into the engine, as if another source held them. */
  objects?: Stored[];
  config?: Record<string, any>;
  /** Replace parts of the memory store. */
  store?: Partial<Store>;
}

/** The REST API on a real engine and a memory store, called without a socket. */
export async function instance({ objects = [], config: written = {}, store: parts }: InstanceOptions = {}) {
  const defaults = { dsn: 'memory', namespace: 'default', rootNamespace: 'default' };
  const config = { ...defaults, ...configSchema.parse(written) } as Instance['config'];
  const store: Store = Object.assign(new MemoryStore(), parts);
  const assembly = assemble(config, { cannotDecide: () => store.unready(), holds: (name) => store.holds(name) });
  const { engine, slowLane } = assembly;
  const warnings = new HeldWarnings(engine, describeMapping(config));
  const apply = ({ put = [], remove = [] }: Partial<Change>) =>
    runNow(warnings.follow({ put, remove }, runNow(engine.apply({ put, remove }))));
  const decisions: DecisionRecord[] = [];
  const logs: any[] = [];
  apply({ put: objects });
  await store.start(async (change) => apply(change));
  const runtime: Instance = {
    ...assembly,
    warnings,
    denials: await loadDenials(config),
    config,
    store,
    version: '1.2.3',
    log: pino({}, { write: (line) => logs.push(JSON.parse(line)) }),
    recordDecision: (record) => decisions.push(record),
    metrics: async () => ({ contentType: 'text/plain', body: '' }),
    unreadyParts: (): Record<string, string> => (store.unready() ? { store: store.unready()! } : {}),
  };
  const app = await createRestApp(runtime);

  /** `route` is a method and a path. A body that is neither text nor bytes is sent as JSON. */
  async function call(route: string, body?: unknown, headers: Record<string, string> = {}) {
    const [method, url] = route.split(' ') as [any, string];
    const payload = typeof body === 'string' || body instanceof Buffer ? body : JSON.stringify(body);
    const response = await app.inject({ method, url, headers, payload });
    const isJson = method !== 'HEAD' && String(response.headers['content-type']).includes('json');
    return {
      status: response.statusCode,
      body: isJson ? response.json() : (response.body as any),
      headers: response.headers,
      warnings: [response.headers.warning ?? []].flat(),
    };
  }

  return { app, call, apply, engine, mapper: assembly.mapper, slowLane, store, decisions, logs };
}
