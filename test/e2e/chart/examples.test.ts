import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { spawnKetogate, projectRoot, startServer } from '../../support/ketogate.ts';
import { mustRun } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { binary, istioCrds } from '../parts/binaries.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';
import { exampleConfig, startExampleEnvoy } from './example-envoy.ts';
import { manifestsIn, ofKind, render } from './helm.ts';

const folder = join(projectRoot, 'examples/istio');
const example = (file: string) => manifestsIn(readFileSync(join(folder, file), 'utf8'));

/** The chart's flags in the page's `helm` command for that release. */
function documentedFlags(page: string, release: string): string[] {
  const text = readFileSync(join(projectRoot, 'docs', page), 'utf8').replaceAll('\\\n', '');
  const command = text.split('\n').find((line) => line.startsWith('helm ') && line.split(' ')[2] === release)!;
  return [...command.matchAll(/--set '?([^' ]+)/g)].map(([, value]) => `--set=${value}`);
}

const mappingIn = (manifests: any[]) => manifestsIn(ofKind(manifests, 'ConfigMap').data['config.yaml'])[0].mapping;

test.each(['istio', 'envoy-gateway'])('examples/%s is valid, with no warning', async (name) => {
  expect(await spawnKetogate(['validate', '--strict', join(projectRoot, 'examples', name)])).toMatchObject({ code: 0 });
});

describe('the Istio examples', () => {
  let cluster: Cluster;

  beforeAll(async () => {
    cluster = await startCluster();
    await cluster.kubectl(['create', '-f', await istioCrds()]);
    await cluster.kubectl(['wait', '--for=condition=Established', '--timeout=2m', 'crd', '--all']);
    await cluster.namespace('ketogate', 'shop');
  });
  afterAll(() => cluster?.stop());

  // mesh.yaml is input to istioctl, and has no CRD. That of a Gateway is not among Istio's.
  test.each(readdirSync(folder).filter((file) => file !== 'mesh.yaml'))('%s passes the real CRDs', async (file) => {
    const items = example(file).filter(({ kind }) => kind !== 'Gateway');
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    const applied = await cluster.kubectl(['apply', '--validate=strict', '-o=name', '-f', '-'], list);
    expect(applied.trim().split('\n')).toHaveLength(items.length);
  });

  test('those CRDs do refuse a misspelt field', async () => {
    const policy = ofKind(example('shared.yaml'), 'AuthorizationPolicy');
    await expect(cluster.apply({ ...policy, spec: { ...policy.spec, rule: [] } })).rejects.toThrow('unknown field');
  });

  const providerOf = (file: string) => {
    const { name } = ofKind(example(file), 'AuthorizationPolicy').spec.provider;
    const { extensionProviders } = example('mesh.yaml')[0].spec.meshConfig;
    return extensionProviders.find((provider: any) => provider.name === name).envoyExtAuthzGrpc;
  };

  test("the providers lead to the chart's Service and to the sidecar's loopback port", async () => {
    const { metadata, spec } = ofKind(await render(), 'Service');
    const { port } = spec.ports.find(({ name }: any) => name.startsWith('grpc-'));
    const service = `${metadata.name}.${metadata.namespace}.svc.cluster.local`;
    expect(providerOf('shared.yaml')).toMatchObject({ service, port });
    expect(providerOf('sidecar.yaml').port).toBe(port);
    expect(ofKind(example('sidecar.yaml'), 'ServiceEntry').spec).toMatchObject({
      hosts: [providerOf('sidecar.yaml').service],
      endpoints: [{ address: '127.0.0.1' }],
      ports: [{ number: port, protocol: 'GRPC' }],
    });
  });

  test.each(['shared.yaml', 'sidecar.yaml'])(
    "%s fails closed, needs mutual TLS, and guards the app's port alone",
    (file) => {
      expect(providerOf(file)).toMatchObject({ timeout: '0.2s', failOpen: false, statusOnError: '503' });
      expect(ofKind(example(file), 'PeerAuthentication').spec.mtls.mode).toBe('STRICT');
      const { port } = ofKind(example('shop.yaml'), 'Service').spec.ports[0];
      expect(ofKind(example(file), 'AuthorizationPolicy')).toMatchObject({
        metadata: { namespace: 'shop' },
        spec: { action: 'CUSTOM', rules: [{ to: [{ operation: { ports: [`${port}`] } }] }] },
      });
    },
  );

  test('sidecar.yaml keeps the mesh from adding TLS to checks, and from resetting scrapes', async () => {
    const manifests = example('sidecar.yaml');
    expect(ofKind(manifests, 'DestinationRule').spec).toEqual({
      host: providerOf('sidecar.yaml').service,
      trafficPolicy: { tls: { mode: 'DISABLE' } },
    });
    const pod = ofKind(example('sidecar-by-hand.yaml'), 'Deployment').spec.template;
    const { selector, portLevelMtls } = manifests.find(({ spec }) => spec.portLevelMtls).spec;
    expect(pod.metadata.labels).toMatchObject(selector.matchLabels);
    expect(Object.keys(portLevelMtls)).toEqual([`${pod.spec.initContainers[0].ports[0].containerPort}`]);
  });

  test("ambient.yaml has an annotated waypoint ask the docs' release on every port, and admits nothing else", async () => {
    const release = await render({ name: 'waypoints', flags: documentedFlags('istio.md', 'waypoints') });
    expect(mappingIn(release)).toEqual({ identity: ['waypoint'], namespaces: ['waypoint'] });
    const service = `${ofKind(release, 'Service').metadata.name}.ketogate.svc.cluster.local`;
    expect(providerOf('ambient.yaml')).toEqual({ ...providerOf('shared.yaml'), service });

    const [namespace, waypoint, custom, allow] = example('ambient.yaml');
    const { name, annotations } = waypoint.metadata;
    expect(annotations['ambient.istio.io/xfcc-include-client-identity']).toBe('true');
    expect(namespace.metadata.labels['istio.io/use-waypoint']).toBe(name);
    expect(custom.spec.targetRefs).toMatchObject([{ kind: 'Gateway', name }]);
    expect(custom.spec.rules).toEqual([{}]);
    expect(allow.spec.rules).toEqual([{ from: [{ source: { principals: [`cluster.local/ns/shop/sa/${name}`] } }] }]);
  });
});

test("the Envoy Gateway example sends route metadata to the chart's Service, and fails closed", async () => {
  const release = await render({ flags: documentedFlags('gateways.md', 'ketogate') });
  expect(mappingIn(release)).toEqual({ namespaces: ['routeMetadata'] });
  const { metadata, spec } = ofKind(release, 'Service');
  const { name, namespace } = metadata;
  const { port } = spec.ports.find((candidate: any) => candidate.name.startsWith('grpc-'));
  const manifests = example('../envoy-gateway/gateway.yaml');
  expect(ofKind(manifests, 'SecurityPolicy').spec.extAuth).toMatchObject({
    grpc: { backendRefs: [{ name, namespace, port }] },
    includeRouteMetadata: true,
    failOpen: false,
  });
  expect(ofKind(manifests, 'ReferenceGrant')).toMatchObject({ metadata: { namespace }, spec: { to: [{ name }] } });
});

describe('the Envoy example', () => {
  test('loads, unchanged, with the certificates that its script makes', async () => {
    const cwd = scratchFolder();
    await mustRun('sh', [join(projectRoot, 'examples/envoy/make-certificates.sh')], { cwd });
    expect(await mustRun(await binary('envoy'), ['--mode', 'validate', '-c', exampleConfig], { cwd })).toContain('OK');
  });

  test('enforces the policies of the namespace that it names, and answers 503 without ketogate', async () => {
    const server = await startServer({
      args: ['--policies', join(folder, 'policies.yaml'), '--namespace', 'elsewhere'],
    });
    onTestFinished(async () => void (await server.stop()));
    const envoy = await startExampleEnvoy(Number(server.grpc.split(':')[1]));
    onTestFinished(envoy.stop);
    await eventually(async () => expect(await envoy.statusFor('GET /orders/1')).toBe(200));
    await eventually(async () => expect(await envoy.statusFor('DELETE /orders/1')).toBe(403));
    await server.stop();
    expect(await envoy.statusFor('GET /orders/1')).toBe(503);
  });
});
