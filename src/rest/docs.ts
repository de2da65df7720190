import fastify, { type FastifyInstance, type RouteOptions } from 'fastify';
import { withoutCompilers } from './http.ts';
import { servePage } from './static-page.ts';
import { sharedSchemas } from './schemas.ts';

const swaggerUi = new URL('../../dist/swagger-ui/', import.meta.url);

const html = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>ketogate API</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="swagger-ui.css">
  </head>
  <body>
    <div id="api"></div>
    <script src="swagger-ui-bundle.js"></script>
    <script src="start.js"></script>
  </body>
</html>
`;

const start = `SwaggerUIBundle({
  dom_id: '#api',
  url: new URL('../openapi.json', document.baseURI).href,
  validatorUrl: null,
});
`;

const description = `The routes of ORY Keto v0.5 and AuthZEN 1.0, and ketogate's own under \`/v1\`. Every route also stands under
\`/namespaces/{namespace}\`; without that it means the instance's namespace. Those with a lock follow
\`serve.admin.auth\`.`;

const tags = [
  { name: 'checks', description: 'May this subject do this action on this resource?' },
  { name: 'authzen', description: 'The same question, as OpenID AuthZEN 1.0 asks it' },
  { name: 'policies', description: 'What is allowed and denied' },
  { name: 'roles', description: 'Named groups of subjects' },
  { name: 'insight', description: 'Why a check is decided as it is, and who may do what' },
  { name: 'instance', description: 'Health, metrics and version' },
];

/** The OpenAPI document, made from the routes' schemas when it is first asked for. */
export class ApiDocs {
  private readonly version: string;
  private readonly routes: RouteOptions[] = [];
  private document: Promise<object> | undefined;

  constructor(version: string) {
    this.version = version;
  }

  /** Takes in the routes with a schema that are added to this scope from now on. */
  describeRoutesOf(scope: FastifyInstance): void {
    scope.addHook('onRoute', ({ method, url, schema, handler }) => {
      if (schema && method !== 'HEAD') this.routes.push({ method, url, schema, handler });
    });
  }

  addRoutes(app: FastifyInstance): void {
    app.get('/openapi.json', () => (this.document ??= this.build()));
    const files = {
      'index.html': html,
      'start.js': start,
      'swagger-ui.css': new URL('swagger-ui.css', swaggerUi),
      'swagger-ui-bundle.js': new URL('swagger-ui-bundle.js', swaggerUi),
    };
    servePage(app, { path: '/docs', files });
  }

  /** The plugin has to be there before the routes, so it gets an app of its own and start-up does not pay for it. */
  private async build(): Promise<object> {
    const { default: swagger } = await import('@fastify/swagger');
    const app = fastify({ schemaController: withoutCompilers });
    await app.register(swagger, {
      openapi: {
        openapi: '3.0.3',
        info: { title: 'ketogate', version: this.version, description },
        components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
        tags,
      },
      refResolver: { buildLocalReference: ({ $id }) => $id as string },
    });
    for (const [$id, schema] of Object.entries(sharedSchemas)) app.addSchema({ $id, ...schema });
    for (const route of this.routes) app.route(route);
    await app.ready();
    // Relative, so that it holds under any prefix. The plugin takes only absolute ones.
    return { ...app.swagger(), servers: [{ url: '.', description: 'where this document is served' }] };
  }
}
