import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { projectRoot } from '../../support/ketogate.ts';
import { freePort, start, type RunOptions } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { startProxy, webReads } from '../chart/workload.ts';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');

/** Fetches a page and the scripts and styles that it names. */
async function expectWholePage(url: string) {
  const page = await fetch(url);
  expect(page.status, url).toBe(200);
  const html = await page.text();
  const base = new URL(/<base href="(.*?)"/.exec(html)?.[1] ?? '', page.url);
  const links = [...html.matchAll(/(?:src|href)="([^"]+\.(?:js|css))"/g)];
  expect(links.length, url).toBeGreaterThan(1);
  for (const [, link] of links) {
    const file = await fetch(new URL(link!, base));
    expect([file.status, (await file.text()).length > 0], link).toEqual([200, true]);
  }
}

/** Runs a `serve` command line from outside the checkout, uses all that needs a file beside the bundle, and stops it. */
export async function expectToServe([command, ...args]: string[], options: RunOptions) {
  const folder = scratchFolder({ 'policies.yaml': read('examples/istio/policies.yaml') });
  chmodSync(folder, 0o755);
  const [port, grpcPort] = [await freePort(), await freePort()];
  const flags = ['--namespace=shop', `--policies=${folder}`, `--port=${port}`, `--grpc-port=${grpcPort}`];
  const server = start(command!, [...args, ...flags], options);
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  const rest = `http://127.0.0.1:${port}`;
  await server.until(async () => expect((await fetch(`${rest}/health/ready`)).status).toBe(200));

  const check = (resource: string) =>
    fetch(`${rest}/engines/acp/ory/path/allowed`, { method: 'POST', body: JSON.stringify(webReads(resource)) });
  expect((await check('/orders/1')).status).toBe(200);
  expect((await check('/admin')).status).toBe(403);
  expect(await (await fetch(`${rest}/version`)).json()).toEqual({ version: JSON.parse(read('package.json')).version });
  await expectWholePage(`${rest}/docs`);
  await expectWholePage(`${rest}/playground`);

  const envoy = await startProxy(grpcPort);
  onTestFinished(envoy.stop);
  await envoy.answers('GET /orders/1', 200);
  await envoy.answers('GET /admin', 403);

  expect((await server.stop('SIGTERM')).code).toBe(0);
}
