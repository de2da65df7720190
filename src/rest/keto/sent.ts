import type { FastifyRequest } from 'fastify';
import { runPaced } from '../../pacing/steps.ts';
import { validate } from '../../policy/compile.ts';
import { parseKetoDocument, type KetoObject } from '../../policy/keto-document.ts';
import type { Kind, Spec } from '../../policy/model.ts';
import { unambiguousJsonBody } from '../body.ts';
import { accepted, badInput } from '../errors.ts';
import { flavorOf } from './route.ts';

/** The valid policy or role in the body, with all its warnings, or else a 400. */
export async function sentObject<Of extends Kind>(
  request: FastifyRequest,
  kind: Of,
  defaultId: string,
): Promise<KetoObject<Extract<Spec, { kind: Of }>>> {
  const place = { kind, flavor: flavorOf(request), defaultId };
  const sent = accepted(parseKetoDocument(await runPaced(unambiguousJsonBody(request)), place));
  const { errors, warnings } = await runPaced(validate(sent.spec));
  if (errors.length > 0) throw badInput(errors);
  return { ...sent, warnings: sent.warnings.concat(warnings) };
}
