import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { connect as connectHttp2, constants, type ClientHttp2Session } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Mapped } from '../../../src/request/mapping/mapper.ts';
import { decodeAnswer, encodeCheck, framed, healthStates, methods } from '../../support/grpc.ts';
import { startServer } from '../../support/ketogate.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { started } from './started.ts';

function sessionTo(address: string): ClientHttp2Session {
  const session = connectHttp2(`http://${address}`, { maxSessionMemory: 100 }).on('error', () => undefined);
  onTestFinished(() => session.destroy());
  return session;
}

const openCall = (session: ClientHttp2Session, headers = {}) =>
  session.request({ ':method': 'POST', ':path': methods.check.path, 'content-type': 'application/grpc', ...headers });

const compressed = (message: Buffer) => framed(gzipSync(message)).fill(1, 0, 1);

it.each([
  ['in pieces', [...framed(encodeCheck())].map((byte) => Buffer.from([byte]))],
  ['compressed', [compressed(encodeCheck())]],
])('takes a message %s', async (_, pieces) => {
  const call = openCall(sessionTo((await started()).server.address), { 'grpc-encoding': 'gzip' });
  for (const piece of pieces) await new Promise((sent) => call.write(piece, sent));
  expect(decodeAnswer((await buffer(call.end())).subarray(5))).toMatchObject({ allowed: true });
});

it.each([
  ['200m', 50],
  ['4S', 1000],
  ['soon', Infinity],
])('lets a costly check wait for a share of the timeout %s', async (timeout, patience) => {
  const decide = vi.fn(() => ({ allowed: false, reason: 'no_match' as const, policies: [] }));
  const { server } = await started({}, { decide });
  await buffer(openCall(sessionTo(server.address), { 'grpc-timeout': timeout }).end(framed(encodeCheck())));
  expect(decide).toHaveBeenCalledWith(expect.anything(), patience);
});

it('outlives a call that is cancelled while it waits', async () => {
  const waiting: ((mapped: Mapped) => void)[] = [];
  const { server, connect, records } = await started(
    {},
    { mapper: { map: () => new Promise((done) => waiting.push(done)) } },
  );
  const session = sessionTo(server.address);
  const call = openCall(session)
    .on('error', () => undefined)
    .end(framed(encodeCheck()));
  await eventually(() => expect(waiting).toHaveLength(1));
  call.close(constants.NGHTTP2_CANCEL);
  await new Promise((done) => session.ping(done));
  waiting[0]!({ kind: 'public', namespace: 'default' });
  expect(await connect().health()).toBe('SERVING');
  expect(records).toHaveLength(1);
});

describe('a call without a usable message', () => {
  const good = framed(encodeCheck());

  it.each([
    ['too large', framed(encodeCheck({ body: 'x'.repeat(2 << 20) })), 'too_large'],
    ['too large once unpacked', compressed(encodeCheck({ body: 'x'.repeat(2 << 20) })), 'too_large'],
    ['not protobuf', framed(Buffer.from([0xff, 0xff])), 'bad_request'],
    ['empty', framed(Buffer.alloc(0)), 'not_http'],
    ['missing', Buffer.alloc(0), 'bad_request'],
    ['cut off', good.subarray(0, -1), 'bad_request'],
    ['sent twice', Buffer.concat([good, good]), 'bad_request'],
    ['badly compressed', Buffer.concat([Buffer.from([1]), good.subarray(1)]), 'bad_request'],
  ])('is one denial inside a successful call: %s', async (_, body, reason) => {
    const { server, records } = await started();
    const call = openCall(sessionTo(server.address), { 'grpc-encoding': 'gzip' }).end(body);
    const [[trailers], reply] = await Promise.all([once(call, 'trailers'), buffer(call)]);
    expect(trailers['grpc-status']).toBe('0');
    expect(reply.readUInt32BE(1)).toBe(reply.length - 5);
    expect(decodeAnswer(reply.subarray(5))).toMatchObject({ status: 403, reason });
    expect(records[0]).toMatchObject({ reason });
    expect(records.filter(({ allowed }) => allowed)).toEqual([]);
  });
});

it('bounds the calls on one connection', async () => {
  const [settings] = await once(sessionTo((await started()).server.address), 'remoteSettings');
  expect(settings.maxConcurrentStreams).toBe(1024);
});

it('lets a connection send many long checks without waiting', async () => {
  const session = sessionTo((await started()).server.address);
  await buffer(openCall(session).end(framed(encodeCheck())));
  await eventually(() => expect(session.state.remoteWindowSize).toBeGreaterThan(1_000_000));
});

it('sheds large checks while too many are arriving at once, and no others', async () => {
  const { server, connect, records } = await started();
  const session = sessionTo(server.address);
  const body = 'x'.repeat(1_000_000);
  const allButTheEnd = framed(encodeCheck({ body })).subarray(0, -1);
  for (let count = 0; count < 20; count++)
    openCall(session)
      .on('error', () => undefined)
      .write(allButTheEnd);
  await eventually(() => expect(records[0]).toMatchObject({ reason: 'not_ready' }));
  const client = connect();
  expect(await client.check()).toMatchObject({ allowed: true });
  session.destroy();
  await eventually(async () => expect(await client.check({ body })).toMatchObject({ allowed: true }));
  for (let count = 0; count < 20; count++) expect(await client.check({ body })).toMatchObject({ allowed: true });
});

it.each([10, 100_000])('denies a check of %i bytes that stops arriving, and then ends its call', async (bytes) => {
  const { server, records } = await started({}, {}, { message: 200, scanInterval: 20 });
  const call = openCall(sessionTo(server.address)).on('error', () => undefined);
  call.write(framed(encodeCheck({ body: 'x'.repeat(bytes) })).subarray(0, -1));
  const closed = new Promise((done) => call.on('close', done));
  const [reply] = await once(call, 'data');
  expect(decodeAnswer(reply.subarray(5))).toMatchObject({ status: 503 });
  await closed;
  expect(records).toMatchObject([{ reason: 'not_ready', detail: expect.stringContaining('to arrive') }]);
});

it('ends the oldest calls when those of all connections are too many, and answers the next', async () => {
  const { server, connect } = await started();
  const closed: number[] = [];
  for (let connection = 0; connection < 11; connection++) {
    const session = sessionTo(server.address);
    await once(session, 'remoteSettings');
    // Health watches never end by themselves.
    const watches = Array.from({ length: 1000 }, () =>
      openCall(session, { ':path': methods.watchHealth.path })
        .on('error', () => undefined)
        .on('close', () => closed.push(connection))
        .end(framed(Buffer.alloc(0))),
    );
    await Promise.all(watches.map((watch) => once(watch, 'data')));
  }
  await eventually(() => expect(closed).toEqual(Array(1000).fill(0)));
  expect(await connect().check()).toMatchObject({ allowed: true });
});

describe('health', () => {
  it('follows readiness, for the server and for the service', async () => {
    const { connect, state } = await started();
    const client = connect();
    expect(await client.health()).toBe('SERVING');
    state.ready = false;
    expect(await client.health('envoy.service.auth.v3.Authorization')).toBe('NOT_SERVING');
    await expect(client.health('other')).rejects.toThrow('NOT_FOUND');
  });

  it('tells a watch of each change, and ends it on close', async () => {
    const { server, connect, state } = await started();
    const seen: unknown[] = [];
    const watch = connect().watchHealth();
    watch.on('data', ({ status }) => {
      seen.push(healthStates[status]);
      if (seen.length < 3) state.ready = !state.ready;
      else void server.close();
    });
    await once(watch, 'end');
    expect(seen).toEqual(['SERVING', 'NOT_SERVING', 'SERVING', 'NOT_SERVING']);
  });

  it('outlives a flood of calls that the server cuts off, on their connection and on others', async () => {
    const { server, connect, state } = await started({}, {}, { message: 50, scanInterval: 20 });
    const watch = connect().watchHealth();
    await once(
      watch.on('error', () => undefined),
      'data',
    );
    const session = sessionTo(server.address);
    const open = () => openCall(session, { ':path': '/grpc.health.v1.Health/Check' }).on('error', () => undefined);
    for (let round = 0; round < 3; round++) {
      await Promise.all(Array.from({ length: 600 }, () => new Promise((done) => open().resume().on('close', done))));
    }
    expect(await buffer(open().end(framed(Buffer.alloc(0))))).toEqual(framed(Buffer.from([8, 1])));
    state.ready = false;
    expect(healthStates[(await once(watch, 'data'))[0].status]).toBe('NOT_SERVING');
  });

  it('tells a watch that its service is unknown', async () => {
    const watch = (await started()).connect().watchHealth('other');
    const [{ status }] = await once(
      watch.on('error', () => undefined),
      'data',
    );
    expect(healthStates[status]).toBe('SERVICE_UNKNOWN');
  });
});

describe('closing', () => {
  it('finishes a call that is waiting', async () => {
    const waiting: ((mapped: Mapped) => void)[] = [];
    const { server, connect } = await started({}, { mapper: { map: () => new Promise((done) => waiting.push(done)) } });
    const answer = connect().check();
    await eventually(() => expect(waiting).toHaveLength(1));
    const closed = server.close();
    waiting[0]!({ kind: 'public', namespace: 'default' });
    expect(await answer).toMatchObject({ allowed: true });
    await closed;
  });

  it('serves a call that was on its way', async () => {
    const { server } = await started();
    const session = sessionTo(server.address);
    await once(session, 'remoteSettings');
    const noticed = vi.fn();
    session.on('goaway', noticed);
    const call = openCall(session).end(framed(encodeCheck()));
    const closed = server.close();
    expect(decodeAnswer((await buffer(call)).subarray(5))).toMatchObject({ allowed: true });
    expect(noticed.mock.calls[0]?.slice(0, 2)).toEqual([0, 2 ** 31 - 1]);
    await closed;
  });

  it('does not hang on a silent connection or on a call that never ends', async () => {
    const { server } = await started();
    const silent = connectTcp(Number(server.address.split(':')[1]), '127.0.0.1');
    const session = sessionTo(server.address);
    const call = openCall(session).on('error', () => undefined);
    await Promise.all([once(silent.resume(), 'data'), once(session, 'remoteSettings')]);
    const closed = [silent, call.resume()].map((stream) => new Promise((done) => stream.on('close', done)));
    await Promise.all([server.close(), ...closed]);
    expect([silent.destroyed, call.destroyed]).toEqual([true, true]);
  });
});

describe('a Unix socket', () => {
  it('is open to other users, is not taken from a live server, and is removed on close', async () => {
    const socket = join(scratchFolder(), 's');
    const { server, connect } = await started({ socket });
    await expect(started({ socket })).rejects.toThrow(/^grpc\.socket: .* is in use/);
    expect(await connect().check()).toMatchObject({ allowed: true });
    expect(statSync(socket).mode & 0o006).toBe(0o006);
    await server.close();
    expect(existsSync(socket)).toBe(false);
  });

  it('replaces the file that a killed server left', async () => {
    const socket = join(scratchFolder(), 's');
    await (await startServer({ config: { grpc: { socket } } })).stop('SIGKILL');
    expect(existsSync(socket)).toBe(true);
    expect(await (await started({ socket })).connect().health()).toBe('SERVING');
  });

  it.each([
    ['notes', 'is not a socket'],
    ['absent/s', 'its folder must exist'],
    ['s'.repeat(120), 'the limit is'],
  ])('is refused at %s', async (name, message) => {
    const folder = scratchFolder({ notes: 'keep' });
    await expect(started({ socket: join(folder, name) })).rejects.toThrow(message);
    expect(existsSync(join(folder, 'notes'))).toBe(true);
  });
});

describe('a call that is not a check', () => {
  const health = { ':path': '/grpc.health.v1.Health/Check' };
  const empty = framed(Buffer.alloc(0));

  it.each([
    ['an unknown method', { ':path': '/absent.Service/Method' }, [empty], '12'],
    ['no message', health, [], '12'],
    ['a message that is cut off', health, [Buffer.from([0, 0, 0, 0, 9, 1])], '12'],
    ['a message that is too large', health, [Buffer.from([0, 1, 0, 0, 0])], '8'],
    ['a message in pieces', health, [...empty].map((byte) => Buffer.from([byte])), '0'],
    ['a compressed message', { ...health, 'grpc-encoding': 'gzip' }, [compressed(Buffer.alloc(0))], '0'],
  ])('gets its gRPC status: %s', async (_, headers, pieces, expected) => {
    const call = openCall(sessionTo((await started()).server.address), headers);
    const received = {};
    for (const event of ['response', 'trailers']) call.on(event, (fields) => Object.assign(received, fields));
    for (const piece of pieces) await new Promise((sent) => call.write(piece, sent));
    await buffer(call.end());
    expect(received).toMatchObject({ 'grpc-status': expected });
  });

  it('is named in one warning if we lack its method, for a bounded number of names', async () => {
    const { server, log } = await started();
    const session = sessionTo(server.address);
    const call = (path: string) => buffer(openCall(session, { ':path': path }).end(empty));
    const v2 = '/envoy.service.auth.v2.Authorization/Check';
    const extProc = '/envoy.service.ext_proc.v3.ExternalProcessor/Process';
    for (const path of [health[':path'], v2, v2, extProc, '/orders?token=secret']) await call(path);
    expect(log.warn.mock.calls.map(([, message]: string[]) => message)).toEqual([
      expect.stringMatching(`${v2}.*transport_api_version: V3`),
      expect.stringContaining(extProc),
      expect.not.stringContaining('secret'),
    ]);
    await Promise.all(Array.from({ length: 200 }, (_, n) => call(`/absent.Service/Method${n}`)));
    expect(log.warn.mock.calls.length).toBeLessThan(100);
  });

  it('gets a 415 if it is not gRPC', async () => {
    const [headers] = await once(sessionTo((await started()).server.address).request(), 'response');
    expect(headers[':status']).toBe(415);
  });

  it.each(['HEAD', 'GET'])('does not end the server when its method is %s', async (method) => {
    const { server, connect } = await started();
    const session = sessionTo(server.address);
    for (const { path } of [methods.check, methods.watchHealth, methods.reflect, { path: health[':path'] }]) {
      const headers = { ':method': method, ':path': path, 'content-type': 'application/grpc' };
      const call = session.request(headers, { endStream: false }).on('error', () => undefined);
      await new Promise((done) => call.on('response', done).on('close', done).end(empty));
    }
    expect(await connect().health()).toBe('SERVING');
  });
});

describe('failures', () => {
  it('are not reported for answered calls, or for a probe that only connects', async () => {
    const { server, connect, failures } = await started();
    await once(
      connectTcp(Number(server.address.split(':')[1]), '127.0.0.1')
        .resume()
        .end(),
      'close',
    );
    await Promise.all([connect().check(), connect().health()]);
    await server.close();
    expect(failures).toEqual([]);
  });

  it('count cancelled calls, and the connection that Node drops after a flood of them', async () => {
    const { server, failures } = await started();
    const session = sessionTo(server.address);
    await once(session, 'remoteSettings');
    const roundTrip = () => new Promise((done) => (session.destroyed ? done(0) : session.ping(done)));
    for (let round = 0; round < 15 && !session.destroyed; round++) {
      const calls = Array.from({ length: 100 }, () => openCall(session).on('error', () => undefined));
      await roundTrip();
      for (const call of calls) call.destroy();
      await roundTrip();
    }
    await eventually(() => expect(failures.filter((cause) => cause === 'cancelled').length).toBeGreaterThan(900));
    await eventually(() => expect(failures).toContain('connection_dropped'));
  });

  it('include a call whose authority is no host name', async () => {
    const { server, failures } = await started();
    openCall(sessionTo(server.address), { ':authority': 'outbound|9191||host' }).on('error', () => undefined);
    await eventually(() => expect(failures).toEqual(['malformed']));
  });
});
