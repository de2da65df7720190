import type { FastifyInstance } from 'fastify';
import { detached } from '../../input/detached.ts';
import { extensionsOf, writeKetoDocument } from '../../policy/keto-document.ts';
import { limits } from '../../input/limits.ts';
import type { Edit } from '../../store/contract.ts';
import { badInput } from '../../request/apps/errors.ts';
import type { Services } from '../services.ts';
import { sendWarnings } from '../warnings.ts';
import { memberSchemas } from './route-schemas.ts';
import { base, flavorOf, notFound } from './route.ts';
import { sentObject } from './sent.ts';
import { writeObject } from './writes.ts';

const kind = 'AccessRole';
const path = `${base}/roles/:id/members`;

/** Both edit the role as the store has it at that moment, which is what keeps concurrent changes. */
export function addMemberRoutes(app: FastifyInstance, services: Services): void {
  const { access } = services;

  const adding = { schema: memberSchemas.add, onRequest: access.needing(kind, 'update', 'create') };
  app.put<{ Params: { id: string } }>(path, { ...adding, bodyLimit: limits.writeBodyBytes }, async (request, reply) => {
    const id = detached(request.params.id);
    const sent = await sentObject(services.instance, request, kind, id);
    const ignored = extensionsOf(sent.spec);
    if (ignored.length > 0) {
      throw badInput(
        ignored.map((field) => ({
          path: [field],
          message: 'belongs to the whole role, not to some members',
          help: 'PUT the role itself',
        })),
      );
    }
    const edit: Edit = (present) => {
      const role = present?.kind === kind ? present : { ...sent.spec, id, members: [] };
      return { ...role, members: [...new Set([...role.members, ...sent.spec.members])] };
    };
    const { spec, warnings } = await writeObject(services, request, { kind, id, verb: 'put', edit });
    sendWarnings(reply, warnings, sent.warnings);
    return spec && writeKetoDocument(spec);
  });

  const removing = { schema: memberSchemas.remove, onRequest: access.needing(kind, 'update') };
  app.delete<{ Params: { id: string; member: string } }>(`${path}/:member`, removing, async (request, reply) => {
    const { id, member } = request.params;
    const edit: Edit = (present) => {
      if (present?.kind !== kind) throw notFound({ kind, flavor: flavorOf(request) }, id);
      return { ...present, members: present.members.filter((one) => one !== member) };
    };
    const { spec, warnings } = await writeObject(services, request, {
      kind,
      id,
      verb: 'update',
      edit,
      revokes: member,
    });
    sendWarnings(reply, warnings);
    return spec && writeKetoDocument(spec);
  });
}
