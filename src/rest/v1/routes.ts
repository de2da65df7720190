import type { FastifyInstance } from 'fastify';
import type { Services } from '../services.ts';
import { addCheckRoutes } from './check.ts';
import { addExplainRoute } from './explain.ts';
import { addListRoutes } from './lists.ts';
import { Inspector } from './inspector.ts';

export function addV1Routes(app: FastifyInstance, services: Services): void {
  const inspector = new Inspector(services);
  addCheckRoutes(app, services.runtime);
  addExplainRoute(app, services, inspector);
  addListRoutes(app, services, inspector);
}
