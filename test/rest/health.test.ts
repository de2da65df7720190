import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/ketogate.ts';
import { instance, keto } from './instance.ts';

test('an instance that is not ready is alive, and says which part is missing', async () => {
  const { call } = await instance({ store: { unready: () => 'roles are loading' } });
  expect(await call('GET /health/alive')).toMatchObject({ status: 200, body: { status: 'ok' } });
  expect(await call('GET /health/ready')).toMatchObject({
    status: 503,
    body: { errors: { store: 'roles are loading' } },
  });
  expect((await call('GET /namespaces/shop/version')).body).toEqual({ version: '1.2.3' });
});

test('the ops port has health and metrics, and nothing else', async () => {
  const server = await startServer({ config: { ops: { host: '127.0.0.1', port: 0 } } });
  onTestFinished(async () => void (await server.stop()));
  await fetch(`${server.rest}${keto}/glob/allowed`, { method: 'POST', body: '{}' });
  for (const base of [server.rest, server.ops]) {
    expect((await fetch(`${base}/health/ready`)).status).toBe(200);
    expect(await (await fetch(`${base}/metrics`)).text()).toContain('{entry_point="rest",reason="no_match"} 1');
  }
  for (const path of [`${keto}/glob/policies`, `${keto}/glob/allowed`, '/docs', '/v1/permissions']) {
    expect((await fetch(server.ops + path)).status).toBe(404);
  }
});
