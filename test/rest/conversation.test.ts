import { onTestFinished, test } from 'vitest';
import { startServer } from '../support/ketogate.ts';
import { replayConversation } from './conversation.ts';

test.each([
  { dsn: 'memory', prefix: '' },
  { dsn: 'memory', prefix: '/namespaces/shop' },
  { dsn: 'file:store', prefix: '' },
])("Keto's recorded conversation replays on $dsn $prefix", async ({ dsn, prefix }) => {
  const server = await startServer({ config: { dsn } });
  onTestFinished(async () => void (await server.stop()));
  await replayConversation(server.rest + prefix);
});
