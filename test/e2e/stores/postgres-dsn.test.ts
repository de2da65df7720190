import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { Database } from '../../../src/store/sql/database.ts';
import { parseDsn } from '../../../src/store/sql/dsn.ts';
import { call, serveFrom } from '../../store/through-rest.ts';
import { spawnKetogate } from '../../support/ketogate.ts';
import { freePort } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { databasePassword, startDatabase, startPgbouncer, type DatabaseServer } from '../parts/databases.ts';

let first: DatabaseServer;
let second: DatabaseServer;
beforeAll(
  async () => void ([first, second] = await Promise.all([startDatabase('postgres'), startDatabase('postgres')])),
);
afterAll(() => Promise.all([first?.stop(), second?.stop()]));

/** Both servers get the database, so that their names stay in step. */
const createOnBoth = () => Promise.all([first.createDatabase(), second.createDatabase()]);

async function setting(dsn: string, name: string) {
  const database = await Database.for(parseDsn(dsn));
  const [row] = await database
    .transaction('BEGIN', (query) => query<{ value: string }>('SELECT current_setting(?) AS value', [name]))
    .finally(() => database.close());
  return row!.value;
}

it('migrates and serves through pgbouncer, with the parameters that it accepts from Keto', async () => {
  const [{ dsnWith }] = await createOnBoth();
  const pooler = await startPgbouncer(first);
  onTestFinished(async () => void (await pooler.stop()));
  const options = 'application_name=keto+eu&TimeZone=UTC&client_encoding=UTF8&target_session_attrs=read-write';
  const dsn = dsnWith(`${options}&prefer_simple_protocol=true`, pooler.address);
  expect(await setting(dsn, 'application_name')).toBe('keto eu');
  expect(await spawnKetogate(['migrate', 'sql', dsn])).toMatchObject({ code: 0 });
  expect((await call(await serveFrom(dsn), 'PUT', 'roles', { id: 'r' })).status).toBe(200);
});

it('takes the password from passfile, PGPASSFILE or PGPASSWORD', async () => {
  const [{ name }] = await createOnBoth();
  const folder = scratchFolder({ good: `127.0.0.1:*:${name}:keto:${databasePassword.replace(':', '\\:')}`, empty: '' });
  const dsn = `postgres://keto@127.0.0.1:${first.port}/${name}`;
  expect(await setting(`${dsn}?passfile=${folder}/good`, 'port')).toBe(String(first.port));
  await expect(setting(`${dsn}?passfile=${folder}/empty`, 'port')).rejects.toThrow('has no line for 127.0.0.1');
  const migration = await spawnKetogate(['migrate', 'sql', dsn], { env: { PGPASSFILE: `${folder}/good` } });
  expect(migration).toMatchObject({ code: 0, stderr: '' });
  const server = await serveFrom(dsn, { PGPASSWORD: databasePassword });
  expect((await call(server, 'PUT', 'roles', { id: 'r' })).status).toBe(200);
});

it('takes the first host that is up and of the kind that target_session_attrs names', async () => {
  const [{ dsnWith, query, name }] = await createOnBoth();
  await query(`ALTER DATABASE ${name} SET default_transaction_read_only = on`);
  const hosts = [await freePort(), first.port, second.port].map((port) => `127.0.0.1:${port}`).join();
  const portFor = async (target: string) =>
    Number(await setting(dsnWith(`target_session_attrs=${target}`, hosts), 'port'));
  for (const target of ['any', 'read-only', 'primary', 'prefer-standby'])
    expect(await portFor(target)).toBe(first.port);
  expect(await portFor('read-write')).toBe(second.port);
  await expect(portFor('standby')).rejects.toThrow('is not standby');
});

it('fails over to the next host while it serves', async () => {
  const databases = await createOnBoth();
  for (const { dsn } of databases) expect(await spawnKetogate(['migrate', 'sql', dsn])).toMatchObject({ code: 0 });
  const server = await serveFrom(databases[0].dsnWith('', `127.0.0.1:${first.port},127.0.0.1:${second.port}`));
  await first.stop();
  onTestFinished(() => first.start());
  await eventually(async () => expect((await call(server, 'PUT', 'roles', { id: 'r' })).status).toBe(200));
  expect(await databases[1].query('SELECT pkey FROM rego_data')).toEqual([{ pkey: 'r' }]);
});
