import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import type { Cluster, User } from '@kubernetes/client-node/dist/config_types.js';
import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { dirname, resolve } from 'node:path';
import { parse } from 'yaml';
import type { Connection } from './connection.ts';

interface WrittenUsers {
  readonly users?: readonly { readonly name: string; readonly user?: { readonly tokenFile?: string } }[];
}

/** As in kubectl, the first file that sets something wins. */
export async function readKubeconfig(files: readonly string[]): Promise<Connection> {
  const parts = files.map((file) => {
    const config = new KubeConfig();
    config.loadFromFile(file);
    return { file, config };
  });
  const first = <Found>(find: (config: KubeConfig) => Found): Found | undefined =>
    parts.map(({ config }) => find(config)).find(Boolean);

  const current = first((config) => config.getCurrentContext()) ?? '';
  const context = first((config) => config.getContextObject(current));
  const cluster = context && first((config) => config.getCluster(context.cluster));
  if (!cluster) throw new Error('it has no current context with a cluster; run kubectl config use-context');

  const nobody = { name: context.user };
  const home = parts.find(({ config }) => config.getUser(context.user));
  const user = home && {
    ...nobody,
    ...home.config.getUser(context.user),
    ...(await rotating(home.file, context.user)),
  };
  return {
    server: cluster.server,
    own: await optionsFor(cluster, user ?? nobody),
    bare: await optionsFor(cluster, nobody),
  };
}

/** The library does not know kubectl's `tokenFile`. */
async function rotating(file: string, userName: string): Promise<Pick<User, 'token'>> {
  const { users } = parse(await readFile(file, 'utf8'), { logLevel: 'error' }) as WrittenUsers;
  const tokenFile = users?.find(({ name }) => name === userName)?.user?.tokenFile;
  return tokenFile ? { token: (await readFile(resolve(dirname(file), tokenFile), 'utf8')).trim() } : {};
}

async function optionsFor(cluster: Cluster, user: User): Promise<RequestOptions> {
  const config = new KubeConfig();
  config.loadFromClusterAndUser(cluster, user);
  const options: RequestOptions = {};
  await config.applyToHTTPSOptions(options);
  // The library's agent opens a connection for each request. Node's own keeps them, apart by client certificate.
  return cluster.proxyUrl ? options : { ...options, agent: undefined };
}
