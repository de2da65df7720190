import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { eventually } from '../support/wait.ts';
import { startFlood, type Stream } from './parts/flood.ts';
import { byForm, mebibytes, minutes, seconds } from './parts/form.ts';
import { inMebibytes, startInstance } from './parts/instance.ts';
import { worldInFile } from './parts/policy-file.ts';
import { note } from './parts/totals.ts';
import { judgedTraffic } from './parts/traffic.ts';
import { caller } from './parts/world.ts';

const duration = byForm({ short: 6 * seconds, full: 20 * seconds });
/** In the full form, the time-out of the chart's liveness probe. */
const longestProbe = byForm({ short: 60 * seconds, full: 5 * seconds });
const mostResident = 512 * mebibytes;

function overload(grpc: string, rest: string): Stream[] {
  const check = { principal: caller, path: '/pair/0' };
  const body = { subject: caller, resource: '/pair/0', action: 'GET' };
  const filler = 'x'.repeat(mebibytes / 2);
  const [overGrpc, overRest] = [`http://${grpc}`, `${rest}/v1/check`];
  return [
    ...Array.from({ length: 4 }, () => ({ name: 'gRPC', url: overGrpc, clients: 500, check })),
    { name: 'large gRPC', url: overGrpc, clients: 100, check: { ...check, body: filler } },
    { name: 'REST', url: overRest, clients: 200, body: JSON.stringify(body) },
    { name: 'large REST', url: overRest, clients: 100, body: JSON.stringify({ ...body, context: { filler } }) },
  ];
}

it('stays within bounds under overload, answers probes, and recovers', { timeout: 5 * minutes }, async () => {
  const { world, args, save } = await worldInFile();
  const config = { ops: { host: '127.0.0.1', port: 0 }, log: { decisions: 'none' } };
  const instance = await startInstance({ args, config });
  await judgedTraffic(world, { grpc: instance.grpc, timeout: '60s' });
  const before = await instance.usage();

  const flood = await startFlood(overload(instance.grpc, instance.rest));
  let slowestProbe = 0;
  for (const end = performance.now() + duration; performance.now() < end; await sleep(100)) {
    const began = performance.now();
    // The kubelet opens a connection for each probe.
    const { status } = await fetch(`${instance.ops}/health/ready`, { headers: { connection: 'close' } });
    slowestProbe = Math.max(slowestProbe, performance.now() - began);
    expect(status).toBe(200);
  }
  await world.changeUnseen();
  save();
  const outcomes = await flood.stop();
  await instance.recovers(world);

  const { peak } = await instance.usage();
  note(`slowest probe ${slowestProbe.toFixed(0)} ms, ${inMebibytes(peak)} resident at most`);
  expect(slowestProbe).toBeLessThan(longestProbe);
  expect(peak).toBeLessThan(mostResident);
  expect([Object.keys(outcomes.gRPC!), Object.keys(outcomes.REST!)]).toEqual([['explicit_deny'], ['explicit_deny']]);
  await eventually(async () => expect((await instance.usage()).live).toBeLessThan(before.live + 10 * mebibytes));
});
