import { once } from 'node:events';
import { connect, createServer, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished, vi } from 'vitest';
import { streamMapRenewer } from '../../../src/envoy/grpc/stream-map.ts';

function streamMapOf(session: any) {
  return session[Object.getOwnPropertySymbols(session).find(({ description }) => description === 'state')!].streams;
}

it('renews the map that Node keeps, and loses no open stream by it', async () => {
  const renew = streamMapRenewer();
  const open: ServerHttp2Stream[] = [];
  const maps = new Set();
  const server = createServer().on('stream', (stream) => {
    renew(stream.session);
    maps.add(streamMapOf(stream.session));
    open.push(stream);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const client = connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const replies = Array.from({ length: 250 }, () => text(client.request()));
  await vi.waitUntil(() => open.length === 250, 30_000);

  // A closing session ends only when its map is empty.
  const session = open[0]!.session!;
  const closed = new Promise<void>((resolve) => session.close(resolve));
  for (const stream of open) stream.end('answer');

  expect(await Promise.all(replies)).toEqual(replies.map(() => 'answer'));
  expect(maps.size).toBe(3);
  await closed;
});
