import type { FastifyInstance } from 'fastify';
import type { Config } from '../config/schema.ts';
import { matchesOrigin } from '../net/origin.ts';

type Cors = Config['serve']['cors'];

/** Whether the config singles this origin out. A `*`, which is the default, singles out nobody. */
export function namesOrigin({ enabled, allowed_origins }: Cors, origin: string): boolean {
  return enabled && allowed_origins.some((pattern) => !pattern.endsWith('*') && matchesOrigin(pattern, origin));
}

export async function allowCrossOrigin(app: FastifyInstance, cors: Cors): Promise<void> {
  const { fastifyCors } = await import('@fastify/cors').then((module) => module.default);
  await app.register(fastifyCors, {
    origin: cors.allowed_origins.includes('*')
      ? '*'
      : (origin, done) =>
          done(null, origin !== undefined && cors.allowed_origins.some((one) => matchesOrigin(one, origin))),
    methods: cors.allowed_methods.map((method) => method.toUpperCase()),
    // Without a list, the plugin allows whichever headers the browser asks about.
    ...(!cors.allowed_headers.includes('*') && { allowedHeaders: cors.allowed_headers }),
    strictPreflight: false,
    exposedHeaders: cors.exposed_headers,
    credentials: cors.allow_credentials,
    ...(cors.max_age > 0 && { maxAge: cors.max_age }),
  });
}
