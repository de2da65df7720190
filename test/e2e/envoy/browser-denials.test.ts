import type { AddressInfo } from 'node:net';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { signingKey, startIssuer } from '../../support/issuer.ts';
import { spawnKetogate, type Server } from '../../support/ketogate.ts';
import { policy } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { openPage, startBrowser } from '../parts/browser.ts';
import { startEcho } from '../parts/envoy.ts';
import { lineWith, Parts } from './serving.ts';

const parts = new Parts();
let browser: Browser;
let server: Server;
let token: string;
let pagePort: number;
let shop: string;

/** As in Istio, Envoy's own CORS filter comes after ours. */
function addCorsFilter(config: any) {
  const type = 'type.googleapis.com/envoy.extensions.filters.http.cors.v3';
  for (const listener of config.static_resources.listeners) {
    const manager = listener.filter_chains[0].filters[0].typed_config;
    manager.http_filters.splice(1, 0, { name: 'envoy.filters.http.cors', typed_config: { '@type': `${type}.Cors` } });
    manager.route_config.virtual_hosts[0].typed_per_filter_config['envoy.filters.http.cors'] = {
      '@type': `${type}.CorsPolicy`,
      allow_origin_string_match: [{ prefix: 'http://' }],
      allow_methods: 'GET',
      allow_headers: 'authorization',
      allow_credentials: true,
    };
  }
}

beforeAll(async () => {
  const [key, pages] = await Promise.all([signingKey('one'), startEcho()]);
  parts.keep({ stop: async () => pages.close().closeAllConnections() });
  pagePort = (pages.address() as AddressInfo).port;
  token = await key.sign({ plan: 'free' });
  const issuer = parts.keep(await startIssuer(key));
  const objects = [
    policy({ flavor: 'path', public: true, subjects: [], actions: ['OPTIONS'] }),
    policy({ flavor: 'path', subjects: ['user:maria'], resources: ['/orders'] }),
    policy({
      id: 'exports',
      flavor: 'path',
      subjects: ['user:maria'],
      resources: ['/export'],
      when: 'claims.plan == "pro"',
    }),
  ];
  server = await parts.server(objects, {
    mapping: { identity: [{ jwt: { ...issuer.source, challenge: true } }] },
    denials: {
      cors: { origins: [`http://*.shop.test:${pagePort}`], credentials: true },
      responses: [
        {
          match: { reasons: ['no_identity', 'bad_token'], accepts: 'text/html', hosts: ['www.shop.test'] },
          redirect: `http://login.test:${pagePort}/start?rd={url}`,
        },
      ],
    },
  });
  const [envoy, started] = await Promise.all([
    parts.envoy({ grpc: server.grpc, destination: null, edit: addCorsFilter }),
    startBrowser(),
  ]);
  browser = parts.keep(Object.assign(started, { stop: () => started.close() }));
  shop = `http://www.shop.test:${envoy.ports.plain}`;
});

afterAll(() => parts.stop());

/** Opens an app on this host, and gives what its `fetch` can read of the shop's answers. */
async function appOn(host: string) {
  const { page } = await openPage(browser);
  await page.goto(`http://${host}:${pagePort}/`);
  return (path: string, headers: Record<string, string> = {}): Promise<any> =>
    page.evaluate(
      async ([url, headers]) => {
        const reply = await fetch(url, { headers, credentials: 'include' }).catch(() => undefined);
        if (!reply) return 'blocked';
        const [id, challenge] = ['x-ketogate-decision-id', 'www-authenticate'].map((name) => reply.headers.get(name));
        return { status: reply.status, id, challenge, body: await reply.json() };
      },
      [shop + path, headers] as const,
    );
}

it('lets an app on a listed origin read a 401 and a 403, whose id leads to the cause', async () => {
  const ask = await appOn('app.shop.test');
  const authorization = `Bearer ${token}`;
  expect(await ask('/orders')).toMatchObject({ status: 401, challenge: 'Bearer' });
  expect(await ask('/orders', { authorization })).toMatchObject({ status: 200 });
  const { status, id, body } = await ask('/export', { authorization });
  expect([status, body.error]).toEqual([403, expect.objectContaining({ reason: 'no_match', id })]);

  await lineWith(server.logs, { id });
  const cwd = scratchFolder({
    'server.log': server
      .logs()
      .map((line) => JSON.stringify(line))
      .join('\n'),
  });
  const { stdout } = await spawnKetogate(['replay', '--id', id, 'server.log'], { cwd });
  expect(stdout).toContain('default/exports: its when was not true');
});

it("keeps a denial from another origin, though Envoy's CORS filter would let it read", async () => {
  const ask = await appOn('app.blog.test');
  expect(await ask('/orders')).toBe('blocked');
  expect(await ask('/orders', { authorization: `Bearer ${token}` })).toMatchObject({ status: 200 });
});

it('sends a page without a token to the login URL', async () => {
  const { page } = await openPage(browser);
  await page.goto(`${shop}/orders?page=2&sort=new`);
  const landed = new URL(page.url());
  expect([landed.hostname, landed.pathname, landed.searchParams.get('rd')]).toEqual([
    'login.test',
    '/start',
    `${shop}/orders?page=2&sort=new`,
  ]);
});
