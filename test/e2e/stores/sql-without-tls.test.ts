import { expect, it, onTestFinished } from 'vitest';
import { spawnKetogate } from '../../support/ketogate.ts';
import { startDatabase } from '../parts/databases.ts';

it.each([
  ['mariadb', 'tls=preferred', 'tls=skip-verify'],
  ['mysql', 'tls=preferred', 'tls=skip-verify'],
  ['postgres', 'sslmode=prefer', 'sslmode=require'],
] as const)('on a %s without TLS, goes on with %s and refuses with %s', async (kind, preferred, required) => {
  const server = await startDatabase(kind);
  onTestFinished(() => server.stop());
  const { dsnWith } = await server.createDatabase();
  expect(await spawnKetogate(['migrate', 'sql', dsnWith(preferred)])).toMatchObject({ code: 0 });
  expect(await spawnKetogate(['migrate', 'sql', dsnWith(required)])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('does not support'),
  });
});
