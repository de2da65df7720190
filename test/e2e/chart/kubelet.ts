import { dirname } from 'node:path';
import { expect } from 'vitest';
import { program } from '../../support/ketogate.ts';
import { freePort, run, start } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import type { Cluster } from '../parts/cluster.ts';

type Files = Record<string, string>;

const accountFolder = '/var/run/secrets/kubernetes.io/serviceaccount';

/** What a kubelet adds for Services named `ketogate`, `kubernetes` and `grpc`. */
const serviceLinks = {
  KETOGATE_PORT: 'tcp://10.96.0.7:4466',
  KETOGATE_SERVICE_HOST: '10.96.0.7',
  KUBERNETES_PORT: 'tcp://10.96.0.1:443',
  GRPC_PORT: 'tcp://10.96.0.8:50051',
};

const mapValues = (files: Files, change: (text: string) => string): Files =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [name, change(text)]));

async function filesOf(cluster: Cluster, namespace: string, { configMap, secret }: any): Promise<Files> {
  const get = (path: string) => cluster.request('GET', `/api/v1/namespaces/${namespace}/${path}`);
  if (secret) return mapValues((await get(`secrets/${secret.secretName}`)).data, atob);
  if (!configMap) return {};
  const found = await get(`configmaps/${configMap.name}`).catch((error) => {
    if (!configMap.optional || !error.message.includes('NotFound')) throw error;
  });
  return found?.data ?? {};
}

function variablesOf(container: any, pod: any): Files {
  const variables: Files = {};
  for (const { name, value = '', valueFrom } of container.env ?? []) {
    variables[name] = valueFrom
      ? valueFrom.fieldRef.fieldPath.split('.').reduce((section: any, key: string) => section[key], pod)
      : value.replace(/\$\((\w+)\)/g, (written: string, earlier: string) => variables[earlier] ?? written);
  }
  return variables;
}

export type Container = Awaited<ReturnType<typeof runContainer>>;

/**
 * Runs the built program as a pod's `ketogate` container says, and waits for its start-up probe.
 * Four things are substituted, in arguments, variables, mounted files and probes alike:
 * "::" by `host`, the chart's ports by free ones, each mount by a scratch folder,
 * and the mounted token by a kubeconfig that holds a token of the same service account.
 */
export async function runContainer(cluster: Cluster, pod: any, { host = '127.0.0.1', executable = program } = {}) {
  const { namespace } = pod.metadata;
  const { initContainers = [], containers, volumes, serviceAccountName } = pod.spec;
  const container = [...initContainers, ...containers].find(({ name }) => name === 'ketogate');
  const ports = { rest: await freePort(), grpc: await freePort(), ops: await freePort() };
  const substitutes: Files = {
    '::': host,
    '0.0.0.0': host,
    4466: `${ports.rest}`,
    9191: `${ports.grpc}`,
    9192: `${ports.ops}`,
  };
  const here = (text: string) =>
    text.replace(/::|0\.0\.0\.0|\b(4466|919[12])\b|\/etc\/[\w-]+/g, (written) => substitutes[written] ?? written);

  expect(container.volumeMounts).toContainEqual(expect.objectContaining({ mountPath: accountFolder }));
  // The config file comes first among the mounts, and names the others.
  for (const { name, mountPath } of container.volumeMounts.toReversed()) {
    const volume = volumes.find((one: any) => one.name === name);
    const files = await filesOf(cluster, namespace, volume);
    substitutes[mountPath] = scratchFolder(volume.secret ? files : mapValues(files, here));
  }
  const env = {
    PATH: dirname(process.execPath),
    ...(pod.spec.enableServiceLinks && serviceLinks),
    ...mapValues(variablesOf(container, pod), here),
    KUBECONFIG: cluster.kubeconfigFor(await cluster.tokenFor(namespace, serviceAccountName)),
  };
  const running = start('node', [executable, ...container.args.map(here)], { env, cwd: scratchFolder() });

  async function passes(probe: 'startup' | 'readiness' | 'liveness'): Promise<boolean> {
    const { exec, httpGet } = container[`${probe}Probe`];
    if (exec) return (await run(exec.command[0], exec.command.slice(1).map(here), { env })).code === 0;
    const response = await fetch(here(`http://127.0.0.1:${httpGet.port}${httpGet.path}`)).catch(() => undefined);
    return response?.ok ?? false;
  }
  const untilPasses = (probe: 'startup' | 'readiness') =>
    running.until(async () => expect(await passes(probe), running.output.stdout).toBe(true));

  await untilPasses('startup');
  return {
    ...running,
    ports,
    passes,
    /** Where a mount's files are. */
    folderOf: (mountPath: string) => substitutes[mountPath]!,
    ready: () => untilPasses('readiness'),
    /** Calls the REST port. With a body it is a POST, unless `init` says otherwise. */
    call: (path: string, body?: object, init?: RequestInit) =>
      fetch(`http://127.0.0.1:${ports.rest}${path}`, { method: body && 'POST', body: JSON.stringify(body), ...init }),
  };
}
