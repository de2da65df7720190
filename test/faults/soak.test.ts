import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { startCluster } from '../e2e/parts/cluster.ts';
import { policy, role } from '../support/objects.ts';
import { writeTo } from './parts/cluster-store.ts';
import { byForm, mebibytes, minutes, seconds } from './parts/form.ts';
import { inMebibytes, startInstance, type Instance } from './parts/instance.ts';
import { note } from './parts/totals.ts';
import { judgedTraffic } from './parts/traffic.ts';
import { World, type Write } from './parts/world.ts';

const duration = byForm({ short: 20 * seconds, full: 10 * minutes });
const tenantsAtOnce = 10;
/** Enough to fill the caches of patterns, which hold 1,000 each. */
const tenantsToWarmUp = 40;
const mostGrowth = { live: 3 * mebibytes, resident: 40 * mebibytes };

/** Nothing of it has been seen before: not the namespace, an id, a member or a pattern. */
function tenant(n: number) {
  const [namespace, team, member] = [`tenant-${n}`, `team-${n}`, `user-${n}`];
  const expressions = Array.from({ length: 30 }, (_, at) => `<\\b(?:t${n}x${at})+>`);
  const common = { namespace, subjects: [team], actions: [`read-${n}`] };
  return {
    namespace,
    objects: [
      role({ namespace, id: team, flavor: 'regex', members: [member] }),
      policy({ ...common, id: `regex-${n}`, flavor: 'regex', resources: expressions }),
      policy({ ...common, id: `glob-${n}`, flavor: 'glob', resources: [`docs-${n}:{a,b}:*`], effect: 'deny' }),
      policy({ ...common, id: `path-${n}`, flavor: 'path', resources: [`/t${n}/**/edit`] }),
    ],
    checks: expressions.map((_, at) => ({ subject: member, resource: `t${n}x${at}`, action: `read-${n}` })),
  };
}

interface Store {
  name: string;
  instance: Instance;
  write: Write;
  addNamespace?(name: string): Promise<void>;
}

async function soak({ name, instance, write, addNamespace }: Store) {
  const world = new World();
  await instance.equals(world);
  await judgedTraffic(world, { grpc: instance.grpc });
  let tenants = 0;

  async function replaceTenant() {
    const { namespace, objects, checks } = tenant(tenants++);
    await addNamespace?.(namespace);
    for (const object of objects) await write({ verb: 'put', object });
    await instance.until(async () => {
      const { text } = await instance.call('POST', `/namespaces/${namespace}/v1/check/batch`, { checks });
      expect(JSON.parse(text).results).toEqual(checks.map(() => ({ allowed: true, reason: 'allowed' })));
    });
    if (tenants <= tenantsAtOnce) return;
    for (const object of tenant(tenants - tenantsAtOnce - 1).objects) await write({ verb: 'remove', object });
    if (tenants % 10 === 0) await world.change(write, () => instance.equals(world));
  }

  async function churnFor(milliseconds: number) {
    const end = performance.now() + milliseconds;
    while (performance.now() < end) await Promise.all([replaceTenant(), sleep(100)]);
    return { ...(await instance.usage()), tenants };
  }

  while (tenants < tenantsToWarmUp) await replaceTenant();
  const [half, end] = [await churnFor(duration / 2), await churnFor(duration / 2)];
  for (const { tenants, live, resident } of [half, end]) {
    note(`${name}: after ${tenants} tenants, ${inMebibytes(live)} live and ${inMebibytes(resident)} resident`);
  }
  await instance.equals(world);
  expect(end.tenants).toBeGreaterThan(half.tenants);
  expect(end.live - half.live).toBeLessThan(mostGrowth.live);
  expect(end.resident - half.resident).toBeLessThan(mostGrowth.resident);
}

it('levels off in memory while policies keep changing', { timeout: duration + 5 * minutes }, async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const config = { dsn: 'kubernetes', kubernetes: { namespaces: ['*'], writeStatus: true } };
  const [watching, written] = await Promise.all([startInstance({ config, env: cluster.env }), startInstance()]);
  await Promise.all([
    soak({ name: 'custom resources', instance: watching, write: writeTo(cluster), addNamespace: cluster.namespace }),
    soak({ name: 'REST writes', instance: written, write: written.write }),
  ]);
});
