import type { FastifyRequest } from 'fastify';
import type { Instance } from '../instance.ts';
import type { Steps } from '../../pacing/steps.ts';
import { validate } from '../../policy/compile.ts';
import { parseKetoDocument, type KetoObject } from '../../policy/keto-document.ts';
import type { Kind, Spec } from '../../policy/model.ts';
import { publicNamespaceErrors } from '../../policy/public.ts';
import { describeMapping } from '../../policy/warnings/mapping/description.ts';
import { mappingWarnings } from '../../policy/warnings/mapping/mapping-warnings.ts';
import { expiredDenyWarnings } from '../../policy/warnings/validity.ts';
import { unambiguousJsonBody } from '../body.ts';
import { accepted, badInput } from '../errors.ts';
import { namespaceOf } from '../namespace.ts';
import { inSlowLane } from '../slow.ts';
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
    const { errors: own, warnings } = yield* validate(sent.spec);
    const placed = { namespace: namespaceOf(request, instance), spec: sent.spec };
    const errors = own.concat(publicNamespaceErrors(placed, instance.config.publicNamespaces));
    if (errors.length > 0) throw badInput(errors);
    const underMapping = yield* mappingWarnings(placed, describeMapping(instance.config));
    return {
      ...sent,
      warnings: sent.warnings.concat(warnings, underMapping, expiredDenyWarnings(sent.spec, Date.now())),
    };
  }
  return inSlowLane(instance, request, read());
}
