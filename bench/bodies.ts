import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectGrpc, encodeCheck } from '../test/support/grpc.ts';
import { manifestOf, policy } from '../test/support/objects.ts';
import { scratchFolder } from '../test/support/scratch.ts';
import type { BodiesInput } from './bodies.child.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';
import { startKetogate } from './servers.ts';
import { times } from './shapes.ts';
import { median, quantile } from './statistics.ts';

const principal = 'spiffe://cluster.local/ns/default/sa/agent';
const mapping = { routes: [{ path: '/mcp', body: 'mcp' }] };
const allow = { flavor: 'path' as const, subjects: [principal] };
const rules = [
  policy({ ...allow, id: 'plain', resources: ['/plain'], actions: ['POST'] }),
  policy({
    ...allow,
    id: 'tools',
    resources: ['/mcp/tools/{search,create_issue}'],
    actions: ['tools/call'],
    when: 'mcp.arguments.repo.startsWith("acme/")',
  }),
];
const plainCheck = encodeCheck({ method: 'POST', path: '/plain', principal });
const floodSeconds = 8;
const callsAtOnce = 4;

function callWith(more: object): Buffer {
  const params = { name: 'create_issue', arguments: { repo: 'acme/shop', ...more } };
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params });
  const headers = { 'content-type': 'application/json', 'content-length': String(body.length) };
  return encodeCheck({ method: 'POST', path: '/mcp', principal, headers, body });
}

export async function measureBodies(rig: Rig): Promise<Row[]> {
  const rows = await measureSmallCall(rig);
  // Each is just under 1 MiB. Many keys and many small values are the costliest that we know.
  const large = {
    'one text': { text: 'x'.repeat(1_040_000) },
    'small objects': { list: times(130_000, () => ({ a: 1 })) },
    'many keys': Object.fromEntries(times(115_000, (n) => [(n + 50_000).toString(36), 1] as const)),
  };
  for (const [what, more] of Object.entries(large)) rows.push(await measureFlood(rig, what, callWith(more)));
  return rows;
}

async function measureSmallCall(rig: Rig): Promise<Row[]> {
  const issue = {
    title: 'The cart is empty',
    labels: ['bug', 'shop'],
    draft: false,
    body: 'A line of the report.\n'.repeat(36),
  };
  const cases = {
    'a plain check': { mapping: {}, message: plainCheck.toString('base64') },
    'a plain check beside an MCP route': { mapping, message: plainCheck.toString('base64') },
    'a call of 1 KB, with a when on an argument': { mapping, message: callWith(issue).toString('base64') },
  };
  const input: BodiesInput = { rules: rules.map(({ spec }) => spec), cases: Object.values(cases) };
  const { code, stdout, stderr } = await rig.start(rig.settings.node, [rig.bundle('bodies'), JSON.stringify(input)])
    .finished;
  if (code !== 0) throw new Error(stderr);
  const [plain = NaN, ...others] = JSON.parse(stdout) as number[];
  return [plain, ...others].map((check, at) => ({
    what: Object.keys(cases)[at] ?? '',
    figures: { 'CPU µs': check, 'added µs': check - plain },
  }));
}

/** How long plain checks wait while large calls arrive without a pause. */
async function measureFlood(rig: Rig, what: string, call: Buffer): Promise<Row> {
  const folder = scratchFolder({
    'config.json': { dsn: 'memory', mapping },
    'policies.json': { apiVersion: 'v1', kind: 'List', items: rules.map(manifestOf) },
  });
  const target = await startKetogate(rig, [
    '--config',
    join(folder, 'config.json'),
    '--policies',
    join(folder, 'policies.json'),
  ]);
  const [flooding, probing] = [
    connectGrpc(`127.0.0.1:${target.grpcPort}`),
    connectGrpc(`127.0.0.1:${target.grpcPort}`),
  ];
  const timed = async (client: typeof probing, message: Buffer): Promise<number> => {
    const sent = performance.now();
    const { reason } = await client.check(message);
    if (reason !== 'allowed') throw new Error(`wrong answer: ${reason}`);
    return performance.now() - sent;
  };
  await Promise.all([timed(flooding, call), timed(probing, plainCheck)]);
  const [end, cpuBefore] = [performance.now() + floodSeconds * 1000, target.cpuSeconds()];
  let calls = 0;
  const flood = times(callsAtOnce, async () => {
    for (; performance.now() < end; calls++) await timed(flooding, call);
  });
  // On a schedule, so that a pause of the server counts for every check that it would delay.
  const probes: Promise<number>[] = [];
  while (performance.now() < end) {
    probes.push(timed(probing, plainCheck));
    await sleep(4);
  }
  const [waits] = await Promise.all([Promise.all(probes), ...flood]);
  const figures = {
    "others' p50 ms": median(waits),
    "others' p99 ms": quantile(waits, 0.99),
    'CPU ms a body': ((target.cpuSeconds() - cpuBefore) * 1000) / calls,
    'peak MiB': target.peakMebibytes(),
  };
  for (const { client } of [flooding, probing]) client.close();
  await target.stop('SIGKILL');
  return { what: `a stream of 1 MiB bodies: ${what}`, figures };
}
