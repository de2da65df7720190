import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:http2';
import { expect, onTestFinished, test, vi } from 'vitest';
import { framed, methods } from '../../support/grpc.ts';
import { started } from './started.ts';

test('a health watch whose request comes late stays open', async () => {
  const { server, connect: connectClient } = await started();
  const session = connect(`http://${server.address}`);
  onTestFinished(() => session.destroy());
  const roundTrip = () => new Promise((done) => session.ping(done));
  await once(session, 'remoteSettings');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());

  const headers = { ':method': 'POST', ':path': methods.watchHealth.path, 'content-type': 'application/grpc' };
  const watch = session.request(headers).on('error', () => undefined);
  await roundTrip();
  await roundTrip();
  vi.advanceTimersByTime(2000);
  await once(watch.end(framed(Buffer.alloc(0))), 'data');
  await roundTrip();
  vi.advanceTimersByTime(60_000);
  vi.useRealTimers();

  expect(await connectClient().health()).toBe('SERVING');
  await roundTrip();
  expect(watch.closed).toBe(false);
});

test('a large message that has arrived gets its answer, however long the decision takes', async () => {
  // Some answers leave just as the time limit is looked at again.
  let delay = 290;
  const decide = () => sleep(delay++, { allowed: false, reason: 'no_match' as const, policies: [] });
  const { connect: connectClient } = await started({}, { decide }, { message: 100 });
  const client = connectClient();
  const answers = await Promise.all(Array.from({ length: 20 }, () => client.check({ body: 'x'.repeat(20_000) })));
  for (const answer of answers) expect(answer).toMatchObject({ allowed: false });
});
