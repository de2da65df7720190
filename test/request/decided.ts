import { mappingSchema } from '../../src/config/mapping.ts';
import { Engine, type EngineOptions } from '../../src/engine/engine.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Stored } from '../../src/policy/model.ts';
import { requestOf, type RequestDescription } from '../../src/request/described-request.ts';
import type { Assumed } from '../../src/request/mapping/mapper.ts';
import { Pipeline } from '../../src/request/pipeline.ts';
import { mapperOf, web } from './mapped.ts';

/** Gives the reason for a request, by default `GET /` from `web`, under these objects and this mapping. */
export function reasonsUnder(objects: Stored[], mapping: unknown = {}, options: Partial<EngineOptions> = {}) {
  const engine = new Engine({ rootNamespace: 'default', mapping: mappingSchema.parse(mapping), ...options });
  runNow(engine.apply({ put: objects, remove: [] }));
  const pipeline = new Pipeline({ mapper: mapperOf(mapping), decide: (check) => engine.decide(check) });
  return async (request: Partial<RequestDescription> = {}, assumed?: Assumed) => {
    const sent = requestOf({ method: 'GET', path: '/', principal: web, ...request });
    return (await pipeline.decide(await pipeline.map(sent, assumed))).reason;
  };
}
