import { once } from 'node:events';
import { createServer, request, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../../support/certificates.ts';
import { startServer } from '../../support/ketogate.ts';
import { openPage, startBrowser } from '../parts/browser.ts';

let browser: Browser;
beforeAll(async () => void (browser = await startBrowser()));
afterAll(() => browser.close());

async function serving(serve: object = {}) {
  const server = await startServer({ config: { serve } });
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  return server;
}

async function portOf(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return (server.address() as AddressInfo).port;
}

/** Writes the example policy with "Try it out", and gives the URL that the page called and the status that it shows. */
async function tryOut(url: string, token?: string) {
  const { page, faults } = await openPage(browser);
  await page.goto(url);
  if (token) {
    await page.getByRole('button', { name: 'Authorize', exact: true }).click();
    await page.locator('.auth-container input').fill(token);
    await page.locator('.auth-container button.authorize').click();
    await page.locator('.auth-container button.btn-done').click();
  }
  const operation = page.locator('#operations-policies-upsertOryAccessControlPolicy');
  await operation.locator('.opblock-summary-control').click();
  await operation.getByRole('button', { name: 'Try it out' }).click();
  await operation.getByRole('button', { name: 'Execute' }).click();
  const status = await operation.locator('.live-responses-table tbody .response-col_status').innerText();
  const called = await operation.locator('.request-url pre').innerText();
  expect(await page.locator('.errors-wrapper').count()).toBe(0);
  expect(faults).toEqual([]);
  await page.close();
  return { called, status };
}

describe('/docs', () => {
  const policies = '/engines/acp/ory/exact/policies';

  test('calls the API with the default settings', async () => {
    const { rest } = await serving();
    expect(await tryOut(`${rest}/docs`)).toEqual({ called: rest + policies, status: '200' });
  });

  test('works under TLS, with a token, in a namespace', async () => {
    const pair = await (await createAuthority()).issue('127.0.0.1');
    const tls = { cert: { base64: btoa(pair.cert) }, key: { base64: btoa(pair.key) } };
    const shop = `${(await serving({ tls, admin: { auth: 'token', token: 'secret' } })).rest}/namespaces/shop`;
    expect(await tryOut(`${shop}/docs/`, 'secret')).toEqual({ called: shop + policies, status: '200' });
  });

  test('works behind a proxy that serves it under a prefix', async () => {
    const { rest } = await serving();
    const port = await portOf(({ url = '', method, headers }, response) => {
      if (!url.startsWith('/authz/')) return response.writeHead(404).end();
      const onward = request(rest + url.slice('/authz'.length), { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      );
      response.req.pipe(onward.on('error', () => response.destroy()));
    });
    const base = `http://127.0.0.1:${port}/authz`;
    expect(await tryOut(`${base}/docs`)).toEqual({ called: base + policies, status: '200' });
  });
});

describe('with no access choice made, a web page', () => {
  /** What a page at that URL gets when it writes and lists roles. */
  async function writeAndList(pageUrl: string, api: string) {
    const { page } = await openPage(browser);
    await page.goto(pageUrl);
    const outcomes = await page.evaluate(async (roles) => {
      const attempt = (init?: RequestInit) =>
        fetch(roles, init).then(
          ({ status }) => status,
          () => 'blocked',
        );
      return [await attempt({ method: 'PUT', body: '{}' }), await attempt()];
    }, `${api}/engines/acp/ory/exact/roles`);
    await page.close();
    return outcomes;
  }

  test.each([
    [{}, ['blocked', 'blocked']],
    [{ enabled: true }, [403, 403]],
    [{ enabled: true, allowed_origins: ['http://*.other.test'] }, ['blocked', 'blocked']],
    ['its origin named', [200, 200]],
  ])('of another origin, with cors %j, gets %j', async (cors, outcomes) => {
    const origin = `http://site.test:${await portOf((_, response) => response.end('a page'))}`;
    const { rest } = await serving({
      cors: typeof cors === 'string' ? { enabled: true, allowed_origins: [origin] } : cors,
    });
    expect(await writeAndList(origin, rest)).toEqual(outcomes);
  });

  test('whose own name leads to loopback is refused', async () => {
    const origin = (await serving()).rest.replace('127.0.0.1', 'site.test');
    expect(await writeAndList(`${origin}/version`, origin)).toEqual([403, 403]);
  });
});
