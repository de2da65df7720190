import { describe, expect, it } from 'vitest';
import { policy, role } from '../../support/objects.ts';
import { eventually } from '../../support/wait.ts';
import { startFakeApi, type Asked } from '../fake-api.ts';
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

describe('the controller', () => {
  it('is unready, with nothing in force, until the roles have come too', async () => {
    const api = await startFakeApi([grant, team]);
    const roles = holdBack(api, ({ plural, watch }) => plural === 'accessroles' && !watch);
    const one = await startStore(api.kubeconfig);
    const { answer } = await roles;
    expect([one.store.unready(), one.changes]).toEqual([expect.stringContaining('not been read'), []]);
    answer();
    await one.ready();
    expect(one.changes).toEqual([{ put: ['grant', 'team'], remove: 0 }]);
  });

  it('resumes a watch from the last bookmark, without listing again', async () => {
    const api = await startFakeApi();
    const one = await readyStore(api.kubeconfig);
    api.watchOf('accessroles').write('{"type":"BOOKMARK","object":{"metadata":{"resourceVersion":"77"}}}\n');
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

  it("holds one kind's changes back while the other's watch is being renewed", async () => {
    const api = await startFakeApi([team]);
    const one = await readyStore(api.kubeconfig);
    const renewal = holdBack(api, () => true);
    await endInOrder(api, 'accessroles');
    const { answer } = await renewal;
    api.send('ADDED', grant);
    await new Promise((resolve) => api.watchOf('accesspolicies').write('', () => setImmediate(resolve)));
    answer();
    api.send('MODIFIED', emptyTeam);
    await eventually(() => expect(one.ids()).toEqual(['grant']));
    expect(one.changes.slice(1)).toEqual([{ put: ['grant', 'team'], remove: 0 }]);
  });

  it('puts an event together that comes in pieces, even within a character', async () => {
    const api = await startFakeApi();
    const one = await readyStore(api.kubeconfig);
    const watch = api.watchOf('accesspolicies');
    const write = watch.write.bind(watch);
    watch.write = (text: string) => [...Buffer.from(text)].every((byte) => write(Buffer.of(byte)) || true);
    api.send('ADDED', policy({ id: 'smile', subjects: ['🙂'] }));
    await eventually(() => expect(one.reason({ subject: '🙂' })).toBe('allowed'));
  });

  it.each<[string, (watch: Asked['response']) => unknown]>([
    ['a reset', (watch) => watch.destroy()],
    ['a line that is not JSON', (watch) => watch.write('<html>\n')],
    ['an event of an unknown type', (watch) => watch.write('{"type":"MOVED","object":{}}\n')],
    ['an object without metadata', (watch) => watch.write('{"type":"DELETED","object":{}}\n')],
    ['half an event', (watch) => watch.end('{"type":"DELE')],
    ['a 410 event', (watch) => watch.write('{"type":"ERROR","object":{"code":410}}\n')],
    ['silence', () => undefined],
  ])('catches both kinds up as one change after %s', async (_, breakIt) => {
    const api = await startFakeApi([policy({ id: 'old' }), policy({ id: 'same' }), team]);
    const one = await readyStore(api.kubeconfig, { maxStaleness: '3s' });
    api.objects = [grant, policy({ id: 'same' }), emptyTeam];
    breakIt(api.watchOf('accessroles'));
    await eventually(() => expect(one.ids()).toEqual(['grant', 'same']));
    expect(one.changes.slice(1)).toEqual([{ put: ['grant', 'team'], remove: 1 }]);
    expect(one.store.watchRestarts!()).toBe(1);
  });

  it.each([401, 403, 404, 410, 429, 500, 503])('tries again after a %i', async (status) => {
    const api = await startFakeApi([grant]);
    api.handle = ({ response, answer }) => (api.asked.length > 1 ? answer() : response.writeHead(status).end('no'));
    expect((await readyStore(api.kubeconfig)).ids()).toEqual(['grant']);
  });

  it('keeps the old state whole when a later page fails', async () => {
    const api = await startFakeApi([grant, team]);
    const one = await readyStore(api.kubeconfig);
    api.objects = Array.from({ length: 300 }, (_, at) => policy({ id: `new-${at}` }));
    api.handle = ({ query, response, answer }) => (query.continue ? response.writeHead(500).end() : answer());
    api.watchOf('accessroles').destroy();
    await one.logged('status 500');
    expect([one.ids(), one.store.unready()]).toEqual([['grant'], undefined]);
  });

  it('takes smaller pages when the objects are large', async () => {
    const description = 'x'.repeat(100_000);
    const api = await startFakeApi(Array.from({ length: 40 }, (_, at) => policy({ id: `large-${at}`, description })));
    expect((await readyStore(api.kubeconfig)).ids()).toHaveLength(40);
    expect(api.asked.slice(0, 3).map(({ query }) => query.limit)).toEqual(['250', '32', '4']);
  });

  it('goes by its lists, and backs off, where every watch is cut at once', async () => {
    const api = await startFakeApi([grant]);
    api.handle = ({ watch, response, answer }) => (watch ? response.end() : answer());
    const one = await readyStore(api.kubeconfig);
    await one.logged('the watch ended as soon as it began');
    api.objects = [];
    await eventually(() => expect(one.ids()).toEqual([]));
  });

  it('refuses a write while it could not put it in force', async () => {
    const api = await startFakeApi();
    api.handle = ({ watch, response, answer }) => (watch ? response.writeHead(500).end() : answer());
    const { store } = await readyStore(api.kubeconfig);
    const written = store.write({ ...grant.spec, namespace: 'default' }, () => grant.spec, {});
    await expect(written).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining('nothing was written'),
    });
    expect(api.asked.filter(({ response }) => response.req.method !== 'GET')).toEqual([]);
  });

  it("never hands a caller's token to a plain proxy, which may add its own credentials", async () => {
    const api = await startFakeApi();
    const { store } = await readyStore(api.kubeconfig);
    const asked = store.authorize!({ token: 'secret', namespace: 'default', kind: 'AccessRole', verb: 'get' });
    await expect(asked).rejects.toThrow('https only');
  });

  it('goes on to other objects when one has no room for a status', async () => {
    const api = await startFakeApi([grant, team]);
    const patched: string[] = [];
    api.handle = ({ response, answer }) => {
      if (response.req.method !== 'PATCH') return answer();
      patched.push(response.req.url!.split('/').at(-2)!);
      response.writeHead(413).end();
    };
    await readyStore(api.kubeconfig, { writeStatus: true });
    await eventually(() => expect(patched).toContain('team'));
    api.send('ADDED', policy({ id: 'later' }));
    await eventually(() => expect(patched).toEqual(['grant', 'team', 'later']));
  });

  it('stops while a request hangs', async () => {
    const api = await startFakeApi();
    const hanging = holdBack(api, () => true);
    const one = await startStore(api.kubeconfig);
    await hanging;
    await one.store.stop();
    expect(one.logs).toEqual([]);
  });
});
