import { mappingSchema } from '../../src/config/mapping.ts';
import type { EngineOptions } from '../../src/engine/engine.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Stored } from '../../src/policy/model.ts';
import { assemble } from '../../src/request/assembly.ts';
import { requestOf, type RequestDescription } from '../../src/request/described-request.ts';
import type { Assumed } from '../../src/request/mapping/mapper.ts';
import { web } from './mapped.ts';

/** An instance in `default` with these objects in force, and a mapping as it is written in the config file. */
export function assemblyWith(objects: Stored[], mapping: unknown = {}, options: Partial<EngineOptions> = {}) {
  const assembly = assemble({
    namespace: 'default',
    rootNamespace: 'default',
    mapping: mappingSchema.parse(mapping),
    ...options,
  });
  runNow(assembly.engine.apply({ put: objects, remove: [] }));
  return assembly;
}

/** Gives the reason for a request, by default `GET /` from `web`, under these objects and this mapping. */
export function reasonsUnder(objects: Stored[], mapping: unknown = {}, options: Partial<EngineOptions> = {}) {
  const { pipeline } = assemblyWith(objects, mapping, options);
  return async (request: Partial<RequestDescription> = {}, assumed?: Assumed) => {
    const sent = requestOf({ method: 'GET', path: '/', principal: web, ...request });
    return (await pipeline.decide(await pipeline.map(sent, assumed))).reason;
  };
}
