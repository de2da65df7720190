import { mappingSchema } from '../src/config/mapping.ts';
import { extAuthz, type ExtAuthzAuthorizer } from '../src/envoy/transport.ts';
import { runNow } from '../src/pacing/steps.ts';
import type { PolicySpec, Stored } from '../src/policy/model.ts';
import { assemble } from '../src/request/assembly.ts';
import { Authorizer } from '../src/request/authorizer.ts';

const namespace = 'default';

/** Answers Envoy's messages in this process. It throws on any answer but an allow, so that none is timed. */
export async function allowingAuthorizer(
  mapping: object,
  policies: readonly PolicySpec[],
): Promise<ExtAuthzAuthorizer> {
  const { engine, mapper, pipeline } = assemble({
    namespace,
    rootNamespace: namespace,
    mapping: mappingSchema.parse(mapping),
  });
  const stored = (spec: PolicySpec): Stored => ({
    key: spec.id,
    namespace,
    source: { store: 'memory', name: spec.id },
    created: 0,
    spec,
  });
  runNow(engine.apply({ put: policies.map(stored), remove: [] }));
  await mapper.start();
  return new Authorizer(extAuthz, {
    pipeline,
    dryRun: false,
    recordDecision({ reason }) {
      if (reason !== 'allowed') throw new Error(`wrong answer: ${reason}`);
    },
    log: console,
  });
}
