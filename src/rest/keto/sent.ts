import type { FastifyRequest } from 'fastify';
import type { Instance } from '../instance.ts';
import type { Steps } from '../../pacing/steps.ts';
import { parseKetoDocument, type KetoObject } from '../../policy/keto-document.ts';
import type { Kind, Spec } from '../../policy/model.ts';
import { publicNamespaceErrors } from '../../policy/public.ts';
import { describeMapping } from '../../warnings/mapping/description.ts';
import { unambiguousJsonBody } from '../body.ts';
import { accepted, badInput } from '../../request/apps/errors.ts';
import { namespaceOf } from '../namespace.ts';
import { inSlowLane } from '../../request/apps/decider.ts';
import { findingsOn } from '../../warnings/warnings.ts';
import { flavorOf } from './route.ts';

type Sent<Of extends Kind> = KetoObject<Extract<Spec, { kind: Of }>>;

/** The valid policy or role in the body, with all its warnings, or else a 400. */
export function sentObject<Of extends Kind>(
  instance: Instance,
  request: FastifyRequest,
  kind: Of,
  defaultId: string,
): Promise<Sent<Of>> {
  function* read(): Steps<Sent<Of>> {
    const place = { kind, flavor: flavorOf(request), defaultId };
    const sent = accepted(parseKetoDocument(yield* unambiguousJsonBody(request), place));
    const placed = { namespace: namespaceOf(request, instance), spec: sent.spec };
    const mapping = describeMapping(instance.config);
    const { errors: own, warnings } = yield* findingsOn(placed, { mapping, now: Date.now() });
    const errors = own.concat(publicNamespaceErrors(placed, instance.config.publicNamespaces));
    if (errors.length > 0) throw badInput(errors);
    return { ...sent, warnings: sent.warnings.concat(warnings) };
  }
  return inSlowLane(instance, namespaceOf(request, instance), read());
}
