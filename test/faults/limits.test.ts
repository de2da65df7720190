import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { limits } from '../../src/input/limits.ts';
import { connectGrpc, decodeAnswer, encodeCheck, framed, methods } from '../support/grpc.ts';
import { spawnKetogate } from '../support/ketogate.ts';
import { scratchFolder } from '../support/scratch.ts';
import { many } from './parts/costly.ts';
import { mebibytes } from './parts/form.ts';
import { batchOf, checking, checkOf, conditions, nested, withContext, writing, yamlPolicy } from './parts/inputs.ts';
import type { Call } from './parts/inputs.ts';
import { capped, startInstance, usagesIn } from './parts/instance.ts';
import { worldInFile } from './parts/policy-file.ts';
import { note } from './parts/totals.ts';
import { judgedTraffic } from './parts/traffic.ts';
import { caller } from './parts/world.ts';

/** In milliseconds of CPU time, which a busy machine stretches little. It includes the traffic that flows meanwhile. */
const quickFor = (input: string) => 1500 + (600 * input.length) / mebibytes;

const text = (length: number) => 'a'.repeat(length);
const resource = (flavor: string, pattern: string) => writing(flavor, { resources: [pattern] });
const matching = (matches: string) =>
  writing('glob', { conditions: { key: { type: 'StringMatchCondition', options: { matches } } } });

const pastLimits: [name: string, call: Call, status: number, message: RegExp][] = [
  ...['exact', 'glob', 'regex', 'path'].map((flavor): (typeof pastLimits)[number] => [
    `a long ${flavor} pattern`,
    resource(flavor, `/${text(2048)}`),
    400,
    /2049 characters, the limit is 2048/,
  ]),
  ['a huge pattern', resource('regex', '<'.repeat(7 * mebibytes)), 400, /7340032 characters, the limit is 2048/],
  ['a long expression in a condition', matching(text(2049)), 400, /2049 characters, the limit is 2048/],
  ['nested choices', resource('glob', nested(33, '{a,', 'b', '}')), 400, /33 deep, the limit is 32/],
  ['nested brackets', resource('regex', nested(33, '<', 'a', '>')), 400, /33 deep, the limit is 32/],
  ['nested groups', resource('regex', `<${nested(1000, '(', 'a', ')')}>`), 400, /33 deep, the limit is 32/],
  ['nested counts', resource('regex', `<${nested(8, '(', 'a', '){1000}')}>`), 400, /size of .*the limit is 10000/],
  ['many counts', matching('[a-c]{1000}'.repeat(150)), 400, /size of \d+ .*the limit is 10000/],
  ['a path that backtracks', resource('path', '/*a*a*a*a*a*b'), 400, /more than one .*regex flavor/],
  ['a long list', writing('glob', { subjects: many(10_001, String) }), 400, /10001 patterns, the limit is 10000/],
  [
    'a list of many choices',
    writing('glob', { subjects: many(4000, () => '{a,b}'.repeat(400)) }),
    400,
    /limit is 200000/,
  ],
  ['a huge list', writing('glob', { actions: many(1e6, () => '') }), 400, /1000000 patterns, the limit is 10000/],
  ['a huge list of numbers', writing('glob', { actions: many(3e6, () => 0) }), 400, /actions/],
  [
    'a huge list of mappings',
    writing('glob', { actions: many(2.5e6, () => ({})) }),
    400,
    /more than 50000 fields, lists and mappings/,
  ],
  ['a huge role of numbers', writing('glob', { members: many(3e6, () => 0) }, 'roles'), 400, /members/],
  ['many conditions', writing('glob', { conditions: conditions(65) }), 400, /65 conditions, the limit is 64/],
  ['very many conditions', writing('glob', { conditions: conditions(5000) }), 400, /5000 conditions, the limit is 64/],
  ...['subject', 'resource', 'action'].map((field): (typeof pastLimits)[number] => [
    `a long ${field}`,
    checking(checkOf({ [field]: text(8193) })),
    400,
    new RegExp(`${field} has 8193 characters, the limit is 8192`),
  ]),
  ['a large check', checking(text(mebibytes + 1)), 413, /1048577 bytes, the limit is 1048576/],
  ['a large batch', checking(text(mebibytes + 1), '/v1/check/batch'), 413, /1048577 bytes, the limit is 1048576/],
  ['a large write', { ...resource('glob', ''), body: text(8 * mebibytes + 1) }, 413, /8388609 .*the limit is 8388608/],
  [
    'a check of unknown fields',
    checking(Object.fromEntries(many(8e4, (n) => [`k${n}`, 0]))),
    400,
    /80000 fields, the limit is 100/,
  ],
  ['a nested check', checking(withContext(nested(64, '{"a":', '1', '}'))), 400, /65 deep or more, the limit is 64/],
  ['a check of brackets', checking('['.repeat(mebibytes)), 400, /the limit is 64/],
  ['a write of brackets', { ...resource('glob', ''), body: '['.repeat(8 * mebibytes) }, 400, /the limit is 64/],
  ['a long batch', batchOf(1001), 400, /1001 checks, the limit is 1000/],
  ['a huge batch', checking({ checks: many(3e5, () => ({})) }, '/v1/check/batch'), 400, /300000 checks, the limit/],
];

const doubling = (make: (previous: string) => string) =>
  ['a0: &a0 { a: b }', ...many(60, (n) => `a${n + 1}: &a${n + 1} ${make(`*a${n}`)}`)].join('\n');

const badFiles: [name: string, content: string, message: RegExp][] = [
  ['aliases.yaml', doubling((last) => `[${last}, ${last}]`), /aliases expand to \d+ values or more, the limit is/],
  ['merges.yaml', doubling((last) => `{ <<: [${last}, ${last}] }`), /aliases expand to \d+ values or more/],
  ['strings.yaml', `a: &a ${text(1e5)}\nb: [${many(1e4, () => '*a')}]`, /aliases expand to \d+ values or more/],
  ['loop.yaml', 'a: &a [*a]', /inside its own anchor/],
  ['brackets.yaml', '['.repeat(mebibytes), /the limit is 64/],
  ['dashes.yaml', '- '.repeat(mebibytes), /the limit is 64/],
  ['brackets.json', '['.repeat(8 * mebibytes), /the limit is 64/],
];

async function underTraffic() {
  const file = await worldInFile('yaml');
  const instance = await startInstance({ args: file.args });
  return { ...file, instance, traffic: await judgedTraffic(file.world, { grpc: instance.grpc }) };
}

it('refuses each request past a limit quickly, and says why', async () => {
  const { instance, traffic } = await underTraffic();
  let slowest = { name: '', cpu: 0 };
  for (const [name, { method, path, body }, status, message] of pastLimits) {
    const before = await instance.usage();
    const answer = await instance.call(method, path, body).catch((cause) => Promise.reject(new Error(name, { cause })));
    const cpu = (await instance.usage()).cpu - before.cpu;
    expect.soft(answer, name).toEqual({ status, text: expect.stringMatching(message) });
    expect.soft(answer.text.length, name).toBeLessThan(20_000);
    expect.soft(cpu, name).toBeLessThan(quickFor(body));
    if (cpu > slowest.cpu) slowest = { name, cpu };
  }
  note(`${pastLimits.length} requests; the slowest refusal, of ${slowest.name}, took ${slowest.cpu.toFixed(0)} ms`);

  const client = connectGrpc(instance.grpc);
  onTestFinished(() => client.close());
  const granted = { principal: caller, path: '/grant/0' };
  const long = text(limits.checkFieldLength + 1);
  expect(await client.check(granted)).toMatchObject({ allowed: true });
  for (const change of [{ body: text(limits.checkBodyBytes) }, { principal: long }, { method: long.toUpperCase() }]) {
    expect(await client.check({ ...granted, ...change })).toMatchObject({ allowed: false, reason: 'too_large' });
  }
  expect((await traffic.envoy.request(`/${long}`, { as: caller })).body).toContain('too_large');
});

it('refuses each file that blows up, at start-up and on a reload', async () => {
  const { instance, path, text: saved } = await underTraffic();
  const serve = async (name: string, content: string) => {
    const args = ['serve', '--dsn=memory', '--port=0', '--grpc-port=0', `--policies=${name}`];
    return spawnKetogate(args, { env: capped, cwd: scratchFolder({ [name]: content }), timeout: 60_000 });
  };
  const [least] = usagesIn((await serve('small.yaml', '[')).stderr);
  for (const [name, content, message] of badFiles) {
    const { code, stderr } = await serve(name, content);
    expect.soft({ code, stderr }, name).toEqual({ code: 1, stderr: expect.stringMatching(message) });
    expect.soft(usagesIn(stderr)[0]!.cpu - least!.cpu, name).toBeLessThan(quickFor(content));
  }
  for (const [, content] of badFiles.filter(({ 0: name }) => /^(aliases|brackets)\.yaml/.test(name))) {
    const notices = instance.willLog('out of sync with the policy files');
    writeFileSync(path, `${saved()}---\n${yamlPolicy('more', '  resources: [a]')}---\n${content}`);
    await notices();
  }
});

it('refuses slow and cut-off bodies', async () => {
  const { instance } = await underTraffic();
  const { hostname, port } = new URL(instance.rest);
  const granted = JSON.stringify({ subject: caller, resource: '/grant/0', action: 'GET' });
  const head = (framing: string) => `POST /v1/check HTTP/1.1\r\nHost: localhost\r\n${framing}\r\n\r\n`;
  const promising = (more: number) => head(`Content-Length: ${granted.length + more}`) + granted;

  async function overRest(start: string, then: 'end' | 'trickle' | 'wait') {
    const socket = connect(Number(port), hostname).on('error', () => undefined);
    let answer = '';
    socket.on('data', (piece) => (answer += piece)).write(start);
    if (then === 'end') socket.end();
    while (!socket.destroyed) {
      await sleep(200);
      if (then === 'trickle' && socket.writable) socket.write(' ');
    }
    return answer;
  }

  const session = connectHttp2(`http://${instance.grpc}`);
  onTestFinished(() => session.destroy());
  await once(session, 'connect');

  async function overGrpc(bodyBytes: number, then: 'end' | 'wait') {
    const message = framed(encodeCheck({ principal: caller, path: '/grant/0', body: text(bodyBytes) }));
    const headers = { ':method': 'POST', ':path': methods.check.path, 'content-type': 'application/grpc' };
    const call = session.request(headers, { signal: AbortSignal.timeout(60_000) });
    call[then === 'end' ? 'end' : 'write'](message.subarray(0, -1));
    return decodeAnswer((await buffer(call.iterator({ destroyOnReturn: false }))).subarray(5));
  }

  const cutOff = /^HTTP\/1.1 400 .*cut off/s;
  const tooSlow = /^HTTP\/1.1 408 .*within 10 s, which is the limit/s;
  const denied = { allowed: false };
  await Promise.all([
    expect(overRest(promising(1), 'end')).resolves.toMatch(cutOff),
    expect(overRest(`${head('Transfer-Encoding: chunked')}fff\r\n${granted}`, 'end')).resolves.toMatch(cutOff),
    ...many(50, () => expect(overRest(promising(10_000), 'trickle')).resolves.toMatch(tooSlow)),
    expect(overRest(promising(1), 'wait')).resolves.toMatch(tooSlow),
    expect(overRest('POST /v1/check HTTP/1.1\r\nX-Slow: a', 'trickle')).resolves.toMatch(tooSlow),
    ...[10, 100_000].flatMap((bodyBytes) => [
      expect(overGrpc(bodyBytes, 'end')).resolves.toMatchObject(denied),
      expect(overGrpc(bodyBytes, 'wait')).resolves.toMatchObject(denied),
    ]),
  ]);
});
