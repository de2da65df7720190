import type { FastifyInstance } from 'fastify';
import type { Services } from '../services.ts';

/** Called twice: for the plain routes, and for those under `/namespaces/{namespace}`. */
export const addV1Routes: (app: FastifyInstance, services: Services) => void = () => undefined;
