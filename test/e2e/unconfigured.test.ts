import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { connectGrpc } from '../support/grpc.ts';
import { startServer, type ServeOptions } from '../support/ketogate.ts';
import { freePort } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';

/** The bundle names each module in a comment above its code. */
const optionalParts = [
  'src/request/identity/api-key-file.ts',
  'src/request/identity/introspection/',
  // Not its API, which prom-client loads.
  'node_modules/@opentelemetry/core/',
  'node_modules/@opentelemetry/sdk-trace',
];

const hooks = `
  import { appendFileSync } from 'node:fs';
  export function load(url, context, next) {
    if (url.startsWith('file:')) appendFileSync(new URL('loaded', import.meta.url), url + '\\n');
    return next(url, context);
  }`;

/** Which of them the built server has loaded once it has answered a check. */
async function partsLoadedBy({ config, env }: ServeOptions) {
  const register = "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);";
  const folder = scratchFolder({ 'hooks.mjs': hooks, 'register.mjs': register });
  const server = await startServer({
    config,
    env: { ...env, NODE_OPTIONS: `--import ${join(folder, 'register.mjs')}` },
  });
  const client = connectGrpc(server.grpc);
  await client.check();
  client.close();
  await server.stop('SIGKILL');
  const urls = readFileSync(join(folder, 'loaded'), 'utf8').trim().split('\n');
  const code = urls.map((url) => readFileSync(new URL(url), 'utf8')).join('\n');
  return optionalParts.filter((part) => code.includes(`\n// ${part}`));
}

it('loads the code for API keys, opaque tokens and traces only where they are configured', async () => {
  const folder = scratchFolder({ secret: 'a' });
  const url = `http://127.0.0.1:${await freePort()}`;
  const introspection = { url, clientId: 'a', clientSecretFile: join(folder, 'secret'), audiences: ['a'] };
  const config = { mapping: { identity: [{ apiKey: { file: join(folder, 'keys.yaml') } }, { introspection }] } };
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url };
  expect(await partsLoadedBy({ config, env })).toEqual(optionalParts);
  expect(await partsLoadedBy({})).toEqual([]);
  expect(await partsLoadedBy({ env: { ...env, OTEL_SDK_DISABLED: 'true' } })).toEqual([]);
});
