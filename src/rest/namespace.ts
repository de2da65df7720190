import type { FastifyRequest } from 'fastify';
import type { Instance } from './instance.ts';
import { namespaceSchema } from '../input/namespace.ts';
import { parseShape } from '../input/shape.ts';
import { requireHeld } from '../request/apps/decider.ts';
import { accepted } from '../request/apps/errors.ts';

export const namespacePrefix = '/namespaces/:namespace';

/** The one in the path, else the instance's. */
export function namespaceOf(request: FastifyRequest, instance: Instance): string {
  const { namespace } = request.params as { namespace?: string };
  if (namespace === undefined) return instance.config.namespace;
  return accepted(parseShape(namespaceSchema, namespace, ['namespace']));
}

/** The request's namespace, if the engine has all of it. */
export function heldNamespace(request: FastifyRequest, instance: Instance): string {
  const namespace = namespaceOf(request, instance);
  requireHeld(instance, namespace);
  return namespace;
}
