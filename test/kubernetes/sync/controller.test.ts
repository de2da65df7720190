import { describe, expect, test } from 'vitest';
import { policy, role } from '../../support/objects.ts';
import { eventually } from '../../support/wait.ts';
import { bookmark, replaySeconds, startFakeApi, type Asked } from '../fake-api.ts';
import { readyStore, startStore } from '../open.ts';

const grant = policy({ id: 'grant', subjects: ['team'] });
const team = role({ id: 'team', members: ['maria'] });
const emptyTeam = role({ id: 'team', members: [] });

type Api = Awaited<ReturnType<typeof startFakeApi>>;

/** Holds back the answers to some requests, and gives the first of them once it has come. */
function holdBack(api: Api, which: (asked: Asked) => boolean): Promise<Asked> {
  return new Promise((resolve) => (api.handle = (asked) => (which(asked) ? resolve(asked) : asked.answer())));
}

/** Watches that end at once count as failures, so this lets one get older first. */
async function endInOrder(api: Api, plural: string) {
  const old = Date.now() + 700;
  await eventually(() => expect(Date.now()).toBeGreaterThan(old));
  api.watchOf(plural).end();
}

/** Concurrent tests each have their own `onTestFinished`. */
const it = test.extend<{
  start: { api: typeof startFakeApi; store: typeof startStore; readyStore: typeof readyStore };
}>({
  start: ({ onTestFinished }, use) =>
    use({
      api: (objects) => startFakeApi(objects, onTestFinished),
      store: (kubeconfig, settings) => startStore(kubeconfig, settings, onTestFinished),
      readyStore: (kubeconfig, settings) => readyStore(kubeconfig, settings, onTestFinished),
    }),
});

// These mostly wait for back-offs and time limits.
describe.concurrent('the controller', () => {
  it('is unready, with nothing in force, until the roles have come too', async ({ start }) => {
    const api = await start.api([grant, team]);
    const roles = holdBack(api, ({ plural, watch }) => plural === 'accessroles' && !watch);
    const one = await start.store(api.kubeconfig);
    const { answer } = await roles;
    expect([one.store.unready(), one.changes]).toEqual([expect.stringContaining('not been read'), []]);
    answer();
    await one.ready();
    expect(one.changes).toEqual([{ put: ['grant', 'team'], remove: 0 }]);
  });

  it('without HTTP/2 renews a short watch from the last bookmark', async ({ start }) => {
    const api = await start.api();
    const one = await start.readyStore(api.kubeconfig);
    api.watchOf('accessroles').write(bookmark(77));
    const renewal = holdBack(api, () => true);
    await endInOrder(api, 'accessroles');
    expect((await renewal).query).toEqual({
      watch: 'true',
      resourceVersion: '77',
      allowWatchBookmarks: 'true',
      timeoutSeconds: '20',
    });
    expect(one.store.watchRestarts!()).toBe(0);
  });

  it("holds one kind's changes back while the other's watch is being renewed", async ({ start }) => {
    const api = await start.api([team]);
    const one = await start.readyStore(api.kubeconfig);
    const renewal = holdBack(api, () => true);
    await endInOrder(api, 'accessroles');
    const { answer } = await renewal;
    api.send('ADDED', grant);
    await new Promise((resolve) => api.watchOf('accesspolicies').write('', () => setImmediate(resolve)));
    api.record('MODIFIED', emptyTeam);
    answer();
    await eventually(() => expect(one.ids()).toEqual(['grant']));
    expect(one.changes.slice(1)).toEqual([{ put: ['grant', 'team'], remove: 0 }]);
  });

  it('puts an event together that comes in pieces, even within a character', async ({ start }) => {
    const api = await start.api();
    const one = await start.readyStore(api.kubeconfig);
    const watch = api.watchOf('accesspolicies');
    const write = watch.write.bind(watch);
    watch.write = (text: string) => [...Buffer.from(text)].every((byte) => write(Buffer.of(byte)) || true);
    api.send('ADDED', policy({ id: 'smile', subjects: ['🙂'] }));
    await eventually(() => expect(one.reason({ subject: '🙂' })).toBe('allowed'));
  });

  it.for<[string, 'resumes' | 'lists', (watch: Asked['response']) => unknown]>([
    ['a reset', 'resumes', (watch) => watch.destroy()],
    ['half an event', 'resumes', (watch) => watch.end('{"type":"DELE')],
    ['a 500 event', 'resumes', (watch) => watch.write('{"type":"ERROR","object":{"code":500}}\n')],
    ['silence', 'resumes', () => undefined],
    ['a line that is not JSON', 'lists', (watch) => watch.write('<html>\n')],
    ['an event of an unknown type', 'lists', (watch) => watch.write('{"type":"MOVED","object":{}}\n')],
    ['an object without metadata', 'lists', (watch) => watch.write('{"type":"DELETED","object":{}}\n')],
    ['a 410 event', 'lists', (watch) => watch.write('{"type":"ERROR","object":{"code":410}}\n')],
  ])('after %s it %s, and catches both kinds up as one change', async ([, how, breakIt], { start }) => {
    const api = await start.api([policy({ id: 'old' }), policy({ id: 'same' }), team]);
    const one = await start.readyStore(api.kubeconfig, { maxStaleness: '3s' });
    api.record('DELETED', policy({ id: 'old' }));
    api.record('ADDED', grant);
    api.record('MODIFIED', emptyTeam);
    breakIt(api.watchOf('accessroles'));
    await eventually(() => expect(one.ids()).toEqual(['grant', 'same']));
    expect(one.changes.slice(1).map(({ put, remove }) => [put.sort(), remove])).toEqual([[['grant', 'team'], 1]]);
    expect([one.store.watchRestarts!(), api.lists()]).toEqual([1, how === 'lists' ? 4 : 2]);
  });

  it('applies nothing of a replay that breaks, and resumes from what is in force', async ({ start }) => {
    const api = await start.api([team]);
    const one = await start.readyStore(api.kubeconfig);
    api.record('MODIFIED', emptyTeam);
    api.record('ADDED', grant);
    const roles = holdBack(api, ({ plural, watch }) => plural === 'accessroles' && watch);
    const policies = api.watchOf('accesspolicies');
    policies.destroy();
    const { response } = await roles;
    await eventually(() => expect(api.watchOf('accesspolicies')).toSatisfy((next) => next !== policies && next.closed));
    api.handle = ({ answer }) => answer();
    response.destroy();
    await eventually(() => expect(one.ids()).toEqual(['grant']));
    expect(one.changes.slice(1).map(({ put }) => put.sort())).toEqual([['grant', 'team']]);
  });

  it('ends a replay at the version of its probe, for every kind', async ({ start }) => {
    const api = await start.api([team]);
    const one = await start.readyStore(api.kubeconfig);
    api.record('ADDED', policy({ id: 'missed' }));
    api.record('MODIFIED', role({ id: 'team', members: ['maria', 'ken'] }));
    api.handle = ({ watch, plural, query, response, answer }) => {
      if (watch && query.timeoutSeconds !== replaySeconds) return response.writeHead(500).end();
      if (watch && plural === 'accesspolicies' && api.version === 3) {
        api.record('MODIFIED', emptyTeam);
        api.record('ADDED', grant);
      }
      return answer();
    };
    api.watchOf('accessroles').destroy();
    await eventually(() => expect(one.ids()).toEqual(['grant', 'missed']));
    expect(one.changes.slice(1).map(({ put }) => put.sort())).toEqual([
      ['missed', 'team'],
      ['grant', 'team'],
    ]);
  });

  it('keeps its watches, and reports its age, while probes are answered with 429', async ({ start }) => {
    const api = await start.api();
    const one = await start.readyStore(api.kubeconfig, { maxStaleness: '6s' });
    api.handle = ({ watch, response, answer }) => {
      if (!watch) return response.writeHead(429).end();
      answer();
      setTimeout(() => response.end(), 2000);
    };
    await endInOrder(api, 'accessroles');
    api.watchOf('accesspolicies').end();
    await eventually(() => expect(one.store.syncAge()).toBeGreaterThan(2));
    api.send('ADDED', grant);
    await eventually(() => expect(one.ids()).toEqual(['grant']));
    expect(one.store.watchRestarts!()).toBe(0);
  });

  it('goes by its lists where it may list but not watch', async ({ start }) => {
    const api = await start.api([grant]);
    api.handle = ({ watch, response, answer }) => (watch ? response.writeHead(403).end() : answer());
    const one = await start.readyStore(api.kubeconfig);
    api.record('DELETED', grant);
    await eventually(() => expect(one.ids()).toEqual([]));
  });

  it.for([401, 403, 404, 410, 429, 500, 503])('tries again after a %i', async (status, { start }) => {
    const api = await start.api([grant]);
    api.handle = ({ response, answer }) => (api.asked.length > 1 ? answer() : response.writeHead(status).end('no'));
    expect((await start.readyStore(api.kubeconfig)).ids()).toEqual(['grant']);
  });

  it('keeps the old state whole when a later page fails', async ({ start }) => {
    const api = await start.api([grant, team]);
    const one = await start.readyStore(api.kubeconfig);
    api.objects = Array.from({ length: 300 }, (_, at) => policy({ id: `new-${at}` }));
    api.handle = ({ query, response, answer }) => (query.continue ? response.writeHead(500).end() : answer());
    api.watchOf('accessroles').write('{"type":"ERROR","object":{"code":410}}\n');
    await one.logged('status 500');
    expect([one.ids(), one.store.unready()]).toEqual([['grant'], undefined]);
  });

  it('takes smaller pages when the objects are large', async ({ start }) => {
    const description = 'x'.repeat(100_000);
    const api = await start.api(Array.from({ length: 40 }, (_, at) => policy({ id: `large-${at}`, description })));
    expect((await start.readyStore(api.kubeconfig)).ids()).toHaveLength(40);
    expect(api.asked.slice(0, 3).map(({ query }) => query.limit)).toEqual(['250', '32', '4']);
  });

  it('goes by its lists, and backs off, where every watch is cut at once', async ({ start }) => {
    const api = await start.api([grant]);
    api.handle = ({ watch, response, answer }) => (watch ? response.end() : answer());
    const one = await start.readyStore(api.kubeconfig);
    await one.logged('the watch ended as soon as it began');
    api.record('DELETED', grant);
    await eventually(() => expect(one.ids()).toEqual([]));
  });

  it('refuses a write while it could not put it in force', async ({ start }) => {
    const api = await start.api();
    api.handle = ({ watch, response, answer }) => (watch ? response.writeHead(500).end() : answer());
    const { store } = await start.readyStore(api.kubeconfig);
    const written = store.write({ ...grant.spec, namespace: 'default' }, () => grant.spec, {});
    await expect(written).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining('nothing was written'),
    });
    expect(api.asked.filter(({ response }) => response.req.method !== 'GET')).toEqual([]);
  });

  it("never hands a caller's token to a plain proxy, which may add its own credentials", async ({ start }) => {
    const api = await start.api();
    const { store } = await start.readyStore(api.kubeconfig);
    const asked = store.authorize!({ token: 'secret', namespace: 'default', kind: 'AccessRole', verb: 'get' });
    await expect(asked).rejects.toThrow('https only');
  });

  it('goes on to other objects when one has no room for a status', async ({ start }) => {
    const api = await start.api([grant, team]);
    const patched: string[] = [];
    api.handle = ({ response, answer }) => {
      if (response.req.method !== 'PATCH') return answer();
      patched.push(response.req.url!.split('/').at(-2)!);
      response.writeHead(413).end();
    };
    await start.readyStore(api.kubeconfig, { writeStatus: true });
    await eventually(() => expect(patched).toHaveLength(2));
    api.send('ADDED', policy({ id: 'later' }));
    await eventually(() => expect(patched.sort()).toEqual(['grant', 'later', 'team']));
  });

  it('stops while a request hangs', async ({ start }) => {
    const api = await start.api();
    const hanging = holdBack(api, () => true);
    const one = await start.store(api.kubeconfig);
    await hanging;
    await one.store.stop();
    expect(one.logs).toEqual([]);
  });
});
