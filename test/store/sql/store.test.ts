import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { describe, it } from 'vitest';
import { ketogate, startServer } from '../../support/ketogate.ts';

describe.concurrent('with no database to talk to', () => {
  it.for(['mysql://u:hunter2@tcp(ADDRESS)/keto', 'postgres://u:hunter2@ADDRESS/keto'])(
    'starts unready when %s takes the connection and says nothing',
    async (dsn, { expect, onTestFinished }) => {
      const silent = createServer((socket) => socket.resume().on('error', () => undefined)).listen(0, '127.0.0.1');
      await once(silent, 'listening');
      onTestFinished(() => void silent.close());
      const address = `127.0.0.1:${(silent.address() as AddressInfo).port}`;
      const server = await startServer({ config: { dsn: dsn.replace('ADDRESS', address) } });
      const ready = await fetch(`${server.rest}/health/ready`);
      expect([ready.status, await ready.text()]).toEqual([503, expect.stringContaining('did not answer within 5 s')]);
      const { code, stdout, stderr } = await server.stop();
      expect([code, (stdout + stderr).includes('hunter2')]).toEqual([0, false]);
    },
  );

  it.for([
    [['serve', '--dsn', 'oracle://u:hunter2@db/keto'], 'dsn: expected'],
    [['serve', '--dsn', 'postgres://u:hunter2@db:x/keto'], 'dsn: expected one host'],
    [['migrate', 'sql'], 'give a dsn, or -e'],
    [['migrate', 'sql', '-e'], 'starts with mysql:// or postgres://'],
  ] as const)('refuses %j without showing a password', async ([args, message], { expect }) => {
    const { code, stdout, stderr } = await ketogate([...args]);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining(message)]);
    expect(stdout + stderr).not.toContain('hunter2');
  });
});
