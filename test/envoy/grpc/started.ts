import { onTestFinished, vi } from 'vitest';
import type { Config } from '../../../src/config/schema.ts';
import { startGrpc } from '../../../src/envoy/grpc/server.ts';
import { defaultTimeLimits, type TimeLimits } from '../../../src/net/time-limits.ts';
import type { DecisionRecord } from '../../../src/telemetry/types.ts';
import { connectGrpc } from '../../support/grpc.ts';
import { engineWith, policy } from '../../support/objects.ts';
import { authorizerOf, type ExtAuthzParts } from '../ext-authz.ts';
import { mapperOf } from '../../request/mapped.ts';

/** A gRPC server in this process that allows everyone, for the length of one test. */
export async function started(
  config: Partial<Config['grpc']> = {},
  parts: Partial<ExtAuthzParts> = {},
  limits: Partial<TimeLimits> = {},
) {
  const log: any = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const state = { ready: true };
  const records: DecisionRecord[] = [];
  const engine = engineWith([policy()]);
  const authorizer = authorizerOf({
    mapper: mapperOf({ identity: ['anonymous'] }),
    decide: (check) => engine.decide(check),
    dryRun: false,
    cannotDecide: () => undefined,
    recordDecision: (record) => records.push(record),
    log,
    ...parts,
  });
  const failures: string[] = [];
  const onFailure = (cause: string) => void failures.push(cause);
  const isReady = () => state.ready;
  const server = await startGrpc(
    { host: '127.0.0.1', port: 0, ...config },
    { authorizer, isReady, log, onFailure },
    { ...defaultTimeLimits, ...limits },
  );
  onTestFinished(() => server.close());
  const connect = (tls?: Parameters<typeof connectGrpc>[1]) => {
    const client = connectGrpc(server.address, tls);
    onTestFinished(() => client.close());
    return client;
  };
  return { server, connect, state, records, log, failures };
}
