import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { createSecureServer, type Http2ServerRequest, type Http2ServerResponse } from 'node:http2';
import { request } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import type { Cluster } from '../../e2e/parts/cluster.ts';

interface Watch {
  url: URL;
  answer: IncomingMessage;
  since: number;
  /** The client's port, which tells its connections apart. */
  connection: number | undefined;
}

type Edit = (url: URL) => void;

/** The controller takes a watch that ends sooner for a broken one. */
const shortestWatchMilliseconds = 1000;

/** Stands between one instance and the real API server until the test ends. It makes up no answer. */
export async function startApiProxy({ url: apiServer, caFile }: Cluster) {
  const cert = readFileSync(caFile);
  const key = readFileSync(caFile.replace(/crt$/, 'key'));
  const sockets = new Set<Socket>();
  const watches = new Map<Http2ServerResponse, Watch>();
  let holding: { matches: (url: URL) => boolean; waiting: ((edit?: Edit) => void)[] } | undefined;
  let cut = false;

  function forward(url: URL, { headers, socket }: Http2ServerRequest, response: Http2ServerResponse) {
    const connection = socket?.remotePort;
    const outgoing = request(url, { headers: { authorization: headers.authorization }, ca: cert }, (answer) => {
      // An empty write sends the head in either version of HTTP.
      response.writeHead(answer.statusCode!).write('');
      answer.on('error', () => response.writableEnded || response.destroy()).pipe(response);
      if (url.searchParams.has('watch')) watches.set(response, { url, answer, since: performance.now(), connection });
    });
    outgoing.on('error', () => response.destroy()).end();
    response.on('close', () => watches.delete(response) && outgoing.destroy());
  }

  const server = createSecureServer({ cert, key, allowHTTP1: true }, (incoming, response) => {
    const url = new URL(apiServer + incoming.url);
    if (!holding?.matches(url)) return forward(url, incoming, response);
    let gone = false;
    response.on('close', () => (gone = true));
    holding.waiting.push((edit) => {
      edit?.(url);
      if (!gone) forward(url, incoming, response);
    });
  });
  server.on('connection', (socket: Socket) => {
    if (cut) socket.destroy();
    else sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const breakAll = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    server.close();
    breakAll();
  });

  return {
    url: `https://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Keeps these requests waiting until `release`, which may change them first. */
    hold(matches: (url: URL) => boolean) {
      const waiting: ((edit?: Edit) => void)[] = [];
      holding = { matches, waiting };
      return {
        count: () => waiting.length,
        release(edit?: Edit) {
          holding = undefined;
          for (const go of waiting) go(edit);
        },
      };
    },
    /** In good order, as the API server does when their time is up. */
    endWatches() {
      for (const [response, { answer, since }] of watches) {
        if (performance.now() - since < shortestWatchMilliseconds) continue;
        answer.unpipe();
        response.end();
      }
    },
    /** The connection of the watch on this kind stays open, and no watch on it hears any more. */
    silenceConnectionOf(plural: string) {
      const all = [...watches.values()];
      const silenced = all.find(({ url }) => url.pathname.endsWith(plural))!.connection;
      for (const { answer, connection } of all) if (connection === silenced) answer.unpipe();
    },
    /** Breaks every connection, until it is called with `false`. */
    cut(all: boolean) {
      cut = all;
      if (all) breakAll();
    },
  };
}
