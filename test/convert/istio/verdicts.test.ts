import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { deployment, fromIstio } from './mesh.ts';
import { istioAllows } from './reference.ts';

const { workloads, sets } = JSON.parse(readFileSync(new URL('../../cases/istio.json', import.meta.url), 'utf8'));

// Some selectors match none of the workloads that ran. Such input is refused, unless it shows what they do select.
const idle = (policies: any[]) =>
  policies.flatMap(({ metadata: { namespace }, spec }, at) => {
    const labels = spec.selector?.matchLabels ?? {};
    const isRunning = workloads.some((one: any) =>
      Object.entries(labels).every(([key, value]) => one.spec.template.metadata.labels[key] === value),
    );
    return isRunning ? [] : deployment(`idle-${at}`, { namespace, labels });
  });

describe.each<any>(sets)("real Istio's verdicts on $name", ({ policies, requests }) => {
  test('hold after conversion', async () => {
    const { refusals, findings, under } = fromIstio([...workloads, ...idle(policies), ...policies]);
    expect([...refusals, ...findings()]).toEqual([]);
    // Istio believes any caller's x-forwarded-for. We believe a trusted proxy's.
    const [direct, proxied] = [under({}), under({ trustedProxies: ['127.0.0.0/8'], trustedHops: 1 })];
    for (const { allowed, to, ...request } of requests) {
      const lets = 'x-forwarded-for' in request.headers ? proxied : direct;
      expect(await lets({ ...request, to: `shop/${to}` }), JSON.stringify({ to, request })).toBe(allowed);
    }
  });

  test('are those of our reference', () => {
    for (const { allowed, to, ...request } of requests) {
      const workload = workloads.find(({ metadata }: any) => metadata.name === to);
      const address = request.headers['x-forwarded-for']?.split(',').at(-1) ?? request.address;
      expect(istioAllows(policies, workload, { ...request, address, port: 8080 })).toBe(allowed);
    }
  });
});
