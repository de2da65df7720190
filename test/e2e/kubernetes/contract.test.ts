import { afterAll, beforeAll } from 'vitest';
import { openStore } from '../../kubernetes/open.ts';
import { storeContract } from '../../store/contract.ts';
import { startCluster, type Cluster } from '../parts/cluster.ts';

let cluster: Cluster;
let places = 0;

beforeAll(async () => void (cluster = await startCluster()));
afterAll(() => cluster?.stop());

storeContract('the Kubernetes store', {
  async prepare() {
    const namespace = `place-${++places}`;
    await cluster.namespace(namespace);
    return { namespace, open: () => openStore(cluster.kubeconfig, { namespace }).store };
  },
});
