import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { Stored } from '../../src/policy/model.ts';
import { manifestOf } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';

export interface Asked {
  plural: string;
  watch: boolean;
  query: Record<string, string>;
  response: ServerResponse;
  /** Gives the usual answer. */
  answer(): void;
}

/** The manifest with the metadata that an API server adds. */
export function asServed(manifest: any, version = 1) {
  const added = { uid: manifest.metadata.name, generation: 1, creationTimestamp: '2026-01-01T00:00:00Z' };
  return {
    ...manifest,
    metadata: { namespace: 'default', ...added, resourceVersion: `${version}`, ...manifest.metadata },
  };
}

export const replaySeconds = '3';

export const bookmark = (version: number) =>
  `${JSON.stringify({ type: 'BOOKMARK', object: { metadata: { resourceVersion: `${version}` } } })}\n`;

/** Lists and watches over HTTP/1.1, for the faults that a real API server cannot be made to show. */
export async function startFakeApi(objects: Stored[] = [], whenDone = onTestFinished) {
  const pluralOf = ({ spec }: Stored) => (spec.kind === 'AccessRole' ? 'accessroles' : 'accesspolicies');
  const watches = new Map<string, ServerResponse>();
  const history: { plural: string; version: number; line: string }[] = [];
  const api = {
    objects,
    version: 1,
    asked: [] as Asked[],
    kubeconfig: '',
    handle: (asked: Asked): unknown => asked.answer(),
    /** The latest watch of that kind. */
    watchOf: (plural: string) => watches.get(plural)!,
    /** A change that only a later watch or list shows. */
    record(type: string, object: Stored) {
      const others = api.objects.filter(({ spec }) => spec.id !== object.spec.id);
      api.objects = type === 'DELETED' ? others : [...others, object];
      const line = `${JSON.stringify({ type, object: asServed(manifestOf(object), ++api.version) })}\n`;
      history.push({ plural: pluralOf(object), version: api.version, line });
      return line;
    },
    send: (type: string, object: Stored): void => void api.watchOf(pluralOf(object)).write(api.record(type, object)),
    lists: () => api.asked.filter(({ watch, query }) => !watch && !query.fieldSelector).length,
  };

  const server = createServer((request, response) => {
    const url = new URL(request.url!, 'http://fake');
    if (url.pathname.startsWith('/openapi')) return void response.writeHead(404).end();
    const plural = url.pathname.split('/').at(-1)!;
    const query = Object.fromEntries(url.searchParams);
    function list() {
      const all = api.objects.filter((object) => pluralOf(object) === plural && !query.fieldSelector);
      const [from, to] = [Number(query.continue ?? 0), Number(query.continue ?? 0) + Number(query.limit)];
      const metadata = { resourceVersion: `${api.version}`, continue: to < all.length ? `${to}` : '' };
      response.end(JSON.stringify({ metadata, items: all.slice(from, to).map((one) => asServed(manifestOf(one))) }));
    }
    function watch() {
      watches.set(plural, response);
      response.flushHeaders();
      const missed = history.filter(
        (event) => event.plural === plural && event.version > Number(query.resourceVersion),
      );
      for (const { line } of missed) response.write(line);
      if (query.timeoutSeconds === replaySeconds) response.write(bookmark(api.version));
    }
    const asked = { plural, query, response, watch: 'watch' in query, answer: 'watch' in query ? watch : list };
    api.asked.push(asked);
    api.handle(asked);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  whenDone(() => void server.close().closeAllConnections());

  const cluster = {
    server: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    'insecure-skip-tls-verify': true,
  };
  const config = {
    'current-context': 'fake',
    clusters: [{ name: 'fake', cluster }],
    contexts: [{ name: 'fake', context: { cluster: 'fake' } }],
  };
  api.kubeconfig = join(scratchFolder({ config }), 'config');
  return api;
}
