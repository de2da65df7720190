import type { FastifyInstance } from 'fastify';
import type { Services } from '../services.ts';
import { addCheckRoutes } from './check.ts';
import { addExplainRoute } from './explain.ts';
import { addListRoutes } from './lists.ts';

export function addV1Routes(app: FastifyInstance, services: Services): void {
  addCheckRoutes(app, services);
  addExplainRoute(app, services);
  addListRoutes(app, services);
}
