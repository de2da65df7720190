import type { FastifyRequest } from 'fastify';
import type { Instance } from '../instance.ts';
import { quote } from '../../input/problem.ts';
import { suggest } from '../../input/shape.ts';
import { flavors, type Flavor, type Kind } from '../../policy/model.ts';
import { ApiError } from '../../request/apps/errors.ts';
import { heldNamespace } from '../namespace.ts';
import { objectOf, text } from '../schemas.ts';
import type { Collection } from './listings.ts';

export const base = '/engines/acp/ory/:flavor';

export const nouns: Record<Kind, string> = { AccessPolicy: 'policy', AccessRole: 'role' };
export const plurals: Record<Kind, string> = { AccessPolicy: 'policies', AccessRole: 'roles' };

export function flavorOf(request: FastifyRequest): Flavor {
  const { flavor: written } = request.params as { flavor: string };
  const flavor = flavors.find((known) => known === written);
  if (!flavor) throw new ApiError(404, `there is no flavor ${quote(written)}; ${suggest(written, flavors)}`);
  return flavor;
}

/** Throws unless the flavor exists and the engine has all of the namespace. */
export function collectionOf(request: FastifyRequest, instance: Instance, kind: Kind): Collection {
  return { flavor: flavorOf(request), namespace: heldNamespace(request, instance), kind };
}

export function notFound({ kind, flavor }: Pick<Collection, 'kind' | 'flavor'>, id: string): ApiError {
  return new ApiError(404, `there is no ${nouns[kind]} ${quote(id)} in the ${flavor} flavor`);
}

export function paramsSchema(...names: string[]): object {
  const others = Object.fromEntries(names.map((name) => [name, text]));
  return objectOf({ flavor: { ...text, enum: flavors }, ...others }, ['flavor', ...names]);
}
