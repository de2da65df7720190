import { plurals } from '../../e2e/parts/cluster-api.ts';
import type { Cluster } from '../../e2e/parts/cluster.ts';
import { manifestOf } from '../../support/objects.ts';
import { eventually } from '../../support/wait.ts';
import type { Write } from './world.ts';

/** Writes as the administrator. An API server that has just come back may fail a write, or store it and not say so. */
export function writeTo(cluster: Cluster): Write {
  return ({ verb, object }) => {
    const manifest = manifestOf(object);
    const plural = plurals[object.spec.kind === 'AccessPolicy' ? 0 : 1];
    const path = `/apis/ketogate.dev/v1/namespaces/${object.namespace}/${plural}/${object.spec.id}`;
    const when = (reason: string, then?: () => Promise<unknown>) => (error: Error) =>
      error.message.includes(`"reason":"${reason}"`) ? then?.() : Promise.reject(error);
    return eventually(() =>
      verb === 'remove'
        ? cluster.request('DELETE', path).catch(when('NotFound'))
        : cluster.create(manifest).catch(when('AlreadyExists', () => cluster.request('PATCH', path, manifest))),
    );
  };
}
