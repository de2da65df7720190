import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { costlyToCompile, costlyToMatch, costlyToRead, longPath, many, type CostlyPolicy } from './parts/costly.ts';
import { startFlood, type Stream } from './parts/flood.ts';
import { byForm, minutes, seconds } from './parts/form.ts';
import { collectionOf, inMebibytes, startInstance, type Instance } from './parts/instance.ts';
import { worldInFile } from './parts/policy-file.ts';
import { note } from './parts/totals.ts';
import { judgedTraffic } from './parts/traffic.ts';

// A check that takes longer is a 503, which the oracle counts as wrong. One turn for each client would take several seconds.
const timeout = byForm({ short: '2s', full: '0.2s' });
const duration = byForm({ short: 5 * seconds, full: 15 * seconds });

/** As at a gateway, the tenant's checks share a connection with the others'. Its port is the plaintext one. */
function shareEnvoy({ static_resources: { listeners } }: any) {
  const [host] = listeners[1].filter_chains[0].filters[0].typed_config.route_config.virtual_hosts;
  host.typed_per_filter_config.ext_authz.check_settings.context_extensions = { namespace: 'stars' };
}

async function besideOtherTenants() {
  const { world, args } = await worldInFile();
  const mapping = { identity: ['principal', { anonymous: 'anonymous' }] };
  const instance = await startInstance({ args, config: { mapping } });
  const { envoy } = await judgedTraffic(world, { grpc: instance.grpc, timeout, edit: shareEnvoy });
  return { instance, envoy };
}

async function put(instance: Instance, namespace: string, { flavor, document }: CostlyPolicy) {
  const { status, text } = await instance.call('PUT', collectionOf(namespace, 'AccessPolicy', flavor), document);
  expect(status, text.slice(0, 500)).toBe(200);
}

it("answers others in time while one tenant's costliest policies are asked", { timeout: 5 * minutes }, async () => {
  const { instance, envoy } = await besideOtherTenants();
  const check = { subject: 'anonymous', resource: longPath, action: 'GET', context: { path: longPath } };
  const streams: Stream[] = [];
  for (const [namespace, policy] of Object.entries(costlyToMatch)) {
    await put(instance, namespace, policy);
    const url = `${instance.rest}/namespaces/${namespace}/v1/check`;
    streams.push(
      { name: `${namespace} over REST`, url, clients: 16, body: JSON.stringify(check) },
      { name: 'batches', url: `${url}/batch`, clients: 4, body: JSON.stringify({ checks: many(50, () => check) }) },
    );
  }
  streams.push({ name: 'stars over Envoy', url: `http://127.0.0.1:${envoy.ports.plain}${longPath}`, clients: 64 });

  const flood = await startFlood(streams);
  await sleep(duration);
  const outcomes = await flood.stop();
  expect(outcomes.batches).toHaveProperty('too_costly');
  expect(outcomes['stars over REST']).toHaveProperty('too_costly');
});

it('answers others in time while the costliest bodies are read', { timeout: 5 * minutes }, async () => {
  const { instance } = await besideOtherTenants();
  await put(instance, 'stars', costlyToMatch.stars!);
  for (const { name, route, clients, body, answer } of costlyToRead) {
    const flood = await startFlood([{ name, url: `${instance.rest}/namespaces/stars${route}`, clients, body }]);
    await sleep(duration / 3);
    expect((await flood.stop())[name]).toHaveProperty(answer);
  }
  note(`${inMebibytes((await instance.usage()).peak)} resident at most`);
});

it("answers others in time while one tenant's costliest policies compile", { timeout: 10 * minutes }, async () => {
  const { instance } = await besideOtherTenants();
  for (const policy of costlyToCompile(byForm({ short: 0.1, full: 1 }))) {
    const began = performance.now();
    await put(instance, 'costly', policy);
    note(`${policy.document.id}: in force after ${((performance.now() - began) / seconds).toFixed(1)} s`);
    const path = `${collectionOf('costly', 'AccessPolicy', policy.flavor)}/${policy.document.id}`;
    expect(await instance.call('DELETE', path)).toMatchObject({ status: 204 });
  }
  note(`${inMebibytes((await instance.usage()).peak)} resident at most`);
});
