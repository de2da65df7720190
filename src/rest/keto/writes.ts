import type { FastifyRequest } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { detached } from '../../input/detached.ts';
import { describeProblem, quote } from '../../input/problem.ts';
import { limits, lengthOver } from '../../input/limits.ts';
import { describeSource, type Kind, type Spec, type Stored } from '../../policy/model.ts';
import { shareId } from '../../warnings/duplicate-id.ts';
import type { Edit } from '../../store/contract.ts';
import { badInput, ApiError } from '../../request/apps/errors.ts';
import type { Services } from '../services.ts';
import { findIn, holds, type Collection } from './listings.ts';
import { collectionOf, nouns } from './route.ts';

export interface Write {
  readonly kind: Kind;
  readonly id: string;
  /** `put` is `create` or `update`, depending on what is there. */
  readonly verb: 'put' | 'update' | 'delete';
  readonly edit: Edit;
  /** The member that it takes away, if it does. */
  readonly revokes?: string;
}

export interface Written {
  readonly spec: Spec | undefined;
  readonly warnings: readonly string[];
}

/** Changes the one object that the id names on this flavor's routes, and refuses where that would mislead. */
export async function writeObject(services: Services, request: FastifyRequest, write: Write): Promise<Written> {
  const named = collectionOf(request, services.instance, write.kind);
  // The store keeps the namespace, which is cut from the URL.
  const collection = { ...named, namespace: detached(named.namespace) };
  const { spec, warnings } = await storeObject(services, request, collection, write);
  return { spec, warnings: [...warnings, ...(await relatedWarnings(services, collection, write.id))] };
}

/** The write has happened, so a slow lane that is full costs these warnings and not the answer. */
async function relatedWarnings({ instance }: Services, collection: Collection, id: string): Promise<string[]> {
  const { engine, slowLane, warnings } = instance;
  const [object] = findIn(engine, collection, id);
  const problems = object && (await slowLane.run(object.namespace, warnings.related.warningsOn(object)));
  return problems?.map(describeProblem) ?? [];
}

async function storeObject(
  services: Services,
  request: FastifyRequest,
  collection: Collection,
  write: Write,
): Promise<Written> {
  const { instance, access } = services;
  const { kind, id } = write;
  const own = writableObject(instance.engine, collection, id);
  if (!own && write.verb === 'put') requireAddressable(id);
  const caller = await access.require(request, kind, write.verb !== 'put' ? write.verb : own ? 'update' : 'create');
  const warnings = await rootWarnings(services, request, { ...write, collection, own });
  if (!own || own.spec.flavor !== undefined) {
    return { spec: await instance.store.write({ ...collection, id }, write.edit, caller), warnings };
  }
  const spec = await instance.store.write({ ...collection, id, flavor: undefined }, inPlace(write), caller);
  return { spec, warnings: [...warnings, 'this role has no flavor, so the change holds in every flavor'] };
}

/** For a role without a flavor, which stays without one. No route may create such a role. */
function inPlace({ id, edit }: Write): Edit {
  return (present) => {
    const next = edit(present);
    if (next?.kind !== 'AccessRole') return next;
    if (!present) throw new ApiError(409, `the role ${quote(id)} was deleted meanwhile; try again`);
    return { ...next, flavor: undefined };
  };
}

function writableObject(engine: Engine, collection: Collection, id: string): Stored | undefined {
  const [own] = findIn(engine, collection, id);
  if (!own) return undefined;
  const noun = nouns[collection.kind];
  const twin = engine.find(collection.namespace, collection.kind, id).find((other) => shareId(own, other));
  if (twin) {
    const both = `${describeSource(own)} and ${describeSource(twin)}`;
    const message = `the ${noun} id ${quote(id)} is in force twice, from ${both}; rename or delete one where it is kept`;
    throw new ApiError(409, message, { reason: 'duplicate_id' });
  }
  if (own.source.store !== 'policies') return own;
  const message = `the ${noun} ${quote(id)} is read-only, since it comes from ${describeSource(own)}; edit that file`;
  throw new ApiError(409, message, { reason: 'read_only' });
}

/** The root's objects are in force here too, but no write here can touch them. */
async function rootWarnings(
  { instance: { engine }, access }: Services,
  request: FastifyRequest,
  { collection, id, verb, own, revokes }: Write & { collection: Collection; own: Stored | undefined },
): Promise<string[]> {
  const namespace = engine.rootNamespace;
  const roots = collection.namespace === namespace ? [] : findIn(engine, { ...collection, namespace }, id);
  if (roots.length === 0) return [];
  const mayRead = await access.mayRead(request, namespace);
  const source = mayRead ? ` (${roots.map(describeSource).join(', ')})` : '';
  const message = `the root namespace's ${nouns[collection.kind]} ${quote(id)}${source} stays in force here`;
  // Who may not read the root must not learn its roles' members from a refusal, and gets the warning alone.
  const staysMember = mayRead && revokes !== undefined && roots.some(({ spec }) => holds(spec, 'members', revokes));
  if (staysMember || (!own && verb !== 'put')) {
    const beside = own ? `, beside ${describeSource(own)}` : '';
    throw new ApiError(409, `${message}${beside}; change it in the root namespace`, { reason: 'duplicate_id' });
  }
  return [message];
}

/** An object whose id fits in no URL could never be deleted. */
function requireAddressable(id: string): void {
  const length = lengthOver(id, limits.checkFieldLength);
  if (length !== undefined) {
    throw badInput([{ path: ['id'], message: `has ${length} characters, the limit is ${limits.checkFieldLength}` }]);
  }
  if (/\p{Surrogate}/u.test(id)) throw badInput([{ path: ['id'], message: `${quote(id)} is not valid Unicode` }]);
}
