import type { Server } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import type { TimeLimits } from '../net/time-limits.ts';
import type { Instance } from './instance.ts';
import { Access } from './access/access.ts';
import { openGuard } from './access/modes.ts';
import { addAuthzenRoutes } from './authzen/routes.ts';
import { CheckBodies } from './check-bodies.ts';
import { allowCrossOrigin } from './cors.ts';
import { ApiDocs } from './docs.ts';
import { addHealthRoutes, addVersionRoute } from './health.ts';
import { addHomePage } from './home.ts';
import { createApp } from './http.ts';
import { addAllowedRoute } from './keto/allowed.ts';
import { Listings } from './keto/listings.ts';
import { addMemberRoutes } from './keto/members.ts';
import { addObjectRoutes } from './keto/objects.ts';
import { namespacePrefix } from './namespace.ts';
import { addPlayground } from './playground.ts';
import { followRenewals, readKeyPair, wantsTls } from './tls.ts';
import { addV1Routes } from './v1/routes.ts';

/** The whole API. It does not listen yet, and `inject` can call it without a socket. */
export async function createRestApp(instance: Instance, timeLimits?: TimeLimits): Promise<FastifyInstance> {
  const { tls, cors } = instance.config.serve;
  const access = new Access(instance, await openGuard(instance));
  const services = { instance, access, bodies: new CheckBodies() };
  const keyPair = wantsTls(tls) ? await readKeyPair(tls) : undefined;
  const app = createApp(instance.log, keyPair, timeLimits);
  if (tls && keyPair) followRenewals(app.server as unknown as Server, tls, keyPair, instance.log);
  if (cors.enabled) await allowCrossOrigin(app, cors);

  addHomePage(app);
  const docs = new ApiDocs(instance.version);
  const listings = new Listings(instance.engine);
  for (const prefix of ['', namespacePrefix]) {
    app.register(
      (scope, _options, done) => {
        if (prefix === '') docs.describeRoutesOf(scope);
        addAllowedRoute(scope, services);
        addObjectRoutes(scope, services, listings);
        addMemberRoutes(scope, services);
        addV1Routes(scope, services);
        addAuthzenRoutes(scope, services);
        addHealthRoutes(scope, instance);
        addVersionRoute(scope, instance);
        addPlayground(scope);
        docs.addRoutes(scope);
        done();
      },
      { prefix },
    );
  }
  return app;
}
