import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { projectRoot, spawnKetogate } from '../../support/ketogate.ts';
import { manifestOf, policy } from '../../support/objects.ts';
import { freePort } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { Parts } from '../envoy/serving.ts';
import { startCluster } from '../parts/cluster.ts';
import { startProxy } from '../parts/proxies.ts';
import { install, ofKind, podOf, restrictedNamespaces } from './helm.ts';
import { runContainer } from './kubelet.ts';

const parts = new Parts();
afterAll(() => parts.stop());

test('a key from a Secret works through Envoy and nginx, until it is removed from the file', async () => {
  const { stdout } = await spawnKetogate(['key', 'acme', '--group', 'partners']);
  const [key] = /ketogate_\w+/.exec(stdout)!;
  const file = join(scratchFolder({ 'keys.yaml': `keys:\n${/^ +- .*/m.exec(stdout)![0]}` }), 'keys.yaml');
  const cluster = parts.keep(await startCluster({ crds: false }));
  await restrictedNamespaces(cluster, 'ketogate', 'shop');
  await cluster.kubectl(['-n', 'ketogate', 'create', 'secret', 'generic', 'identity', `--from-file=${file}`]);

  const values = parse(readFileSync(join(projectRoot, 'examples/helm/api-keys.yaml'), 'utf8'));
  values.ports = { forwardAuth: await freePort() };
  values.config.forwardAuth = { dialect: 'nginx' };
  values.config.mapping.namespaces = [{ host: 'shop.example', namespace: 'shop' }];
  const { manifests } = await install(cluster, { values });
  await cluster.apply(
    manifestOf(
      policy({
        namespace: 'shop',
        flavor: 'path',
        subjects: ['group:partners'],
        resources: ['/orders'],
        actions: ['GET'],
      }),
    ),
  );
  const replica = await runContainer(cluster, await podOf(cluster, ofKind(manifests, 'Deployment')));
  parts.keep({ stop: () => replica.stop('SIGKILL') });
  await replica.ready();
  const proxies = [
    await parts.envoy({ grpc: `127.0.0.1:${replica.ports.grpc}`, destination: null }),
    parts.keep(await startProxy('nginx', `127.0.0.1:${values.ports.forwardAuth}`)),
  ];
  const headers = { host: 'shop.example', 'x-api-key': key };
  const replies = () => Promise.all(proxies.map((proxy) => proxy.request('/orders', { headers })));

  for (const { backend, body } of await replies()) {
    expect(backend?.headers['x-ketogate-subject']).toBe('key:acme');
    expect(body).not.toContain(key);
  }
  // As the kubelet does, this replaces the file in one step.
  const mounted = join(replica.folderOf('/etc/ketogate-identity'), 'keys.yaml');
  writeFileSync(`${mounted}.new`, 'keys: []');
  renameSync(`${mounted}.new`, mounted);
  await eventually(async () => expect(await replies()).toMatchObject([{ status: 401 }, { status: 401 }]));
  expect(replica.output.stdout).not.toContain(key);
});
