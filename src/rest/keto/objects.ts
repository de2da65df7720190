import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../input/problem.ts';
import { extensionsOf, writeKetoDocument, type KetoObject } from '../../policy/keto-document.ts';
import { limits } from '../../input/limits.ts';
import { kinds } from '../../policy/manifest.ts';
import { describeSource, type Kind, type Spec, type Stored } from '../../policy/model.ts';
import { ApiError } from '../../request/apps/errors.ts';
import type { Services } from '../services.ts';
import { sendWarnings } from '../warnings.ts';
import { parseListQuery, type Query } from './list-query.ts';
import { findIn, type Listings } from './listings.ts';
import { objectSchemas } from './route-schemas.ts';
import { base, collectionOf, notFound, nouns, plurals } from './route.ts';
import { sentObject } from './sent.ts';
import { writeObject } from './writes.ts';

interface ById {
  Params: { id: string };
}

const pieceLength = 64 * 1024;

/** Policies and roles have the same four routes. */
export function addObjectRoutes(app: FastifyInstance, services: Services, listings: Listings): void {
  const { instance, access } = services;
  for (const kind of kinds) {
    const path = `${base}/${plurals[kind]}`;
    const schemas = objectSchemas(kind);

    const listing = { schema: schemas.list, onRequest: access.needing(kind, 'list') };
    app.get<{ Querystring: Query }>(path, listing, async (request, reply) => {
      const { filter, limit, offset, warnings } = parseListQuery(request.query, kind);
      const objects = await listings.list(collectionOf(request, instance, kind), filter);
      sendWarnings(reply, warnings);
      reply.type('application/json; charset=utf-8');
      return Readable.from(asJson(objects.slice(offset, offset + limit)), { objectMode: false });
    });

    const putting = { schema: schemas.put, onRequest: access.needing(kind, 'update', 'create') };
    app.put(path, { ...putting, bodyLimit: limits.writeBodyBytes }, (request, reply) =>
      put(services, kind, request, reply),
    );

    app.get<ById>(`${path}/:id`, { schema: schemas.get, onRequest: access.needing(kind, 'get') }, (request, reply) => {
      const collection = collectionOf(request, instance, kind);
      const [object, ...twins] = findIn(instance.engine, collection, request.params.id);
      if (!object) throw notFound(collection, request.params.id);
      sendWarnings(
        reply,
        twins.map((twin) => `${describeSource(twin)} has this id too, and is also in force`),
      );
      return writeKetoDocument(object.spec);
    });

    const deleting = { schema: schemas.delete, onRequest: access.needing(kind, 'delete') };
    app.delete<ById>(`${path}/:id`, deleting, async (request, reply) => {
      const { id } = request.params;
      const { warnings } = await writeObject(services, request, { kind, id, verb: 'delete', edit: () => undefined });
      sendWarnings(reply, warnings);
      return reply.code(204).send();
    });
  }
}

async function put(services: Services, kind: Kind, request: FastifyRequest, reply: FastifyReply): Promise<object> {
  const sent = await sentObject(services.instance, request, kind, randomUUID());
  const edit = (present: Spec | undefined): Spec => replacing(present, sent);
  const { spec = sent.spec, warnings } = await writeObject(services, request, {
    kind,
    id: sent.spec.id,
    verb: 'put',
    edit,
  });
  sendWarnings(reply, warnings, sent.warnings);
  return writeKetoDocument(spec);
}

/** A client that knows only Keto's fields would drop ours, and so enforce a trial or widen an allow. */
function replacing(present: Spec | undefined, { spec, stated }: KetoObject): Spec {
  const dropped = present ? extensionsOf(present).filter((field) => !stated.includes(field)) : [];
  if (dropped.includes('dryRun')) {
    const help = 'send "dryRun": false to enforce it, or "dryRun": true to keep it so';
    throw new ApiError(409, `the policy ${quote(spec.id)} is a dry run; ${help}`, { reason: 'dry_run' });
  }
  if (dropped.length === 0) return spec;
  const message = `this would drop ${dropped.map(quote).join(' and ')} from the ${nouns[spec.kind]} ${quote(spec.id)}`;
  throw new ApiError(409, `${message}; send each again to keep it, or as null to remove it`, {
    reason: 'dropped_field',
  });
}

/** In pieces with checks answered between them, since each of a page's objects may have megabytes. */
async function* asJson(objects: readonly Stored[]): AsyncGenerator<string> {
  let piece = '[';
  for (const [index, { spec }] of objects.entries()) {
    piece += (index > 0 ? ',' : '') + JSON.stringify(writeKetoDocument(spec));
    if (piece.length < pieceLength) continue;
    yield piece;
    piece = '';
    await nextTurn();
  }
  yield `${piece}]`;
}
