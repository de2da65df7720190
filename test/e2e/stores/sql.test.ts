import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Database } from '../../../src/store/sql/database.ts';
import { parseDsn } from '../../../src/store/sql/dsn.ts';
import { migrate } from '../../../src/store/sql/migrate.ts';
import { RowCache } from '../../../src/store/sql/row-cache.ts';
import { openSqlStore } from '../../../src/store/sql/store.ts';
import { replayConversation } from '../../rest/conversation.ts';
import { attach, startReplica, storeContract } from '../../store/contract.ts';
import fixture from '../../store/fixtures/keto-rows.json';
import { recordedLog } from '../../store/log.ts';
import { call, durabilityThroughRest, serveFrom } from '../../store/through-rest.ts';
import { createAuthority } from '../../support/certificates.ts';
import { spawnKetogate } from '../../support/ketogate.ts';
import { check, policy, role } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import {
  databaseKinds,
  databasePassword,
  startDatabase,
  type DatabaseServer,
  type TestDatabase,
} from '../parts/databases.ts';

const grant = policy({ id: 'grant' }).spec;
const insert = 'INSERT INTO rego_data (collection, pkey, document) VALUES (?, ?, ?)';

async function storeOn(dsn: string) {
  const { log, troubles } = recordedLog();
  const store = await openSqlStore(dsn, { namespace: 'default', log });
  onTestFinished(() => store.stop());
  return { store, troubles };
}

async function open({ dsn }: TestDatabase) {
  const { store, troubles } = await storeOn(dsn);
  return { troubles, ...(await startReplica(store)) };
}

async function whyUnready(dsn: string) {
  const { store } = await storeOn(dsn);
  await attach(store);
  return store.unready();
}

describe.each(databaseKinds)('%s', (kind) => {
  let server: DatabaseServer;
  let pem: string;

  beforeAll(async () => {
    const [authority, stranger] = [await createAuthority(), await createAuthority('another CA')];
    const [client, intruder] = [await authority.issue('keto'), await stranger.issue('keto')];
    pem = scratchFolder({ ca: authority.cert, stranger: stranger.cert, ...client, otherKey: intruder.key });
    server = await startDatabase(kind, { ...(await authority.issue('127.0.0.1')), ca: authority.cert });
  });
  afterAll(() => server?.stop());

  async function migrated() {
    const database = await server.createDatabase();
    await migrate(parseDsn(database.dsn), () => undefined);
    return database;
  }

  /** Keto's tables, without our `migrate`. Older MySQL servers made them in latin1. */
  async function madeByKeto() {
    const database = await server.createDatabase();
    const [key, charset] = kind !== 'postgres' ? ['INT UNSIGNED AUTO_INCREMENT', 'CHARSET latin1'] : ['SERIAL', ''];
    await database.query(`CREATE TABLE rego_data (id ${key} PRIMARY KEY, collection VARCHAR(64) NOT NULL,
      pkey VARCHAR(64) NOT NULL, document JSON) ${charset}`);
    await database.query('CREATE UNIQUE INDEX rego_data_uidx_ck ON rego_data (collection, pkey)');
    await database.query('CREATE TABLE keto_storage_migration (id VARCHAR(255) PRIMARY KEY, applied_at TIMESTAMP)');
    await database.query("INSERT INTO keto_storage_migration VALUES ('1', CURRENT_TIMESTAMP)");
    for (const { collection, pkey, document } of fixture) {
      await database.query(insert, [collection, pkey, JSON.stringify(document)]);
    }
    return database;
  }

  storeContract(kind, {
    refuses: ['targets', 'public', 'when', 'notBefore', 'expiresAt'],
    async prepare() {
      const { dsn } = await migrated();
      return { namespace: 'default', open: () => openSqlStore(dsn, { namespace: 'default', log: recordedLog().log }) };
    },
  });

  durabilityThroughRest(async () => (await migrated()).dsn);

  it("replays Keto's recorded conversation", async () => {
    await replayConversation((await serveFrom((await migrated()).dsn)).rest);
  });

  it("opens Keto's database, where the document is the truth", async () => {
    const database = await madeByKeto();
    expect((await spawnKetogate(['migrate', 'sql', database.dsn])).stdout).toBe('the database is up to date\n');
    const one = await open(database);
    expect(
      one.engine.decide(check({ resource: 'notes:1', action: 'write', context: { address: '10.1.1.1' } })).allowed,
    ).toBe(true);
    const admin = role({ id: 'admin', flavor: 'exact', members: ['ken'] }).spec;
    await one.remove({ ...admin, id: 'Admin' });
    await one.join(admin, 'eve');
    await one.put({ ...grant, id: '日本🙂' });
    const after = await open(database);
    expect([after.find(admin), after.find({ ...admin, id: 'Admin' })]).toEqual([
      [{ ...admin, members: ['ken', 'eve'] }],
      [],
    ]);
    await after.remove({ ...grant, id: '日本🙂' });
    expect(await database.query('SELECT id FROM rego_data')).toHaveLength(fixture.length - 1);
  });

  it('writes rows where and as Keto looks for them', async () => {
    const database = await migrated();
    await (await open(database)).put(grant);
    const [row] = await database.query("SELECT collection, pkey, CONCAT(document, '') AS document FROM rego_data");
    const lists = { subjects: ['**'], resources: ['**'], actions: ['**'] };
    expect({ ...row, document: JSON.parse(row.document) }).toEqual({
      collection: '/store/ory/glob/policies',
      pkey: 'grant',
      document: { id: 'grant', description: '', ...lists, effect: 'allow', conditions: {} },
    });
  });

  it('holds neither another namespace nor a role without a flavor', async () => {
    const one = await open(await migrated());
    expect(one.store.holds('shop')).toBe(false);
    await expect(one.store.write({ ...one.at(grant), namespace: 'shop' }, () => grant, {})).rejects.toMatchObject({
      code: 'invalid',
    });
    await expect(one.put(role({ id: 'any' }).spec)).rejects.toMatchObject({ code: 'invalid' });
  });

  it('keeps a document whole or refuses it as invalid', async () => {
    const database = await migrated();
    const one = await open(database);
    const deep = (depth: number) => ({
      key: 'k',
      type: 'Odd',
      options: { a: JSON.parse('['.repeat(depth) + ']'.repeat(depth)) },
    });
    const odd = [{ description: '\ud800' }, { id: 'a\0' }, { conditions: [deep(40)] }, { conditions: [deep(70)] }];
    for (const [at, fields] of odd.entries()) {
      const spec = { ...grant, id: `odd-${at}`, ...fields };
      const stored = await one.put(spec).catch((error) => void expect(error.code).toBe('invalid'));
      expect((await open(database)).find(spec)).toEqual(stored ? [spec] : []);
    }
  });

  it('sees a change made by hand without reading every document again', async () => {
    const database = await migrated();
    const rows = Array.from({ length: 2000 }, (_, at) => `('/store/ory/exact/roles', 'r${at}', '{"members": ["a"]}')`);
    await database.query(insert.replace('(?, ?, ?)', rows.join()));
    const one = await open(database);
    const read = vi.spyOn(RowCache.prototype, 'read');
    onTestFinished(() => read.mockRestore());
    await database.query(`UPDATE rego_data SET document = '{"members": ["b"]}' WHERE pkey = 'r700'`);
    await eventually(() => expect(one.changes.slice(1)).toEqual([{ put: ['r700'], remove: 0 }]));
    expect(read.mock.calls.length).toBeLessThan(200);
    await database.query('DELETE FROM rego_data');
    await eventually(() => expect(one.changes[2]).toEqual({ put: [], remove: 2000 }));
  });

  it('keeps the last good state of a bad row, takes other changes, and will not start on it', async () => {
    const database = await migrated();
    const one = await open(database);
    const ban = { ...grant, id: 'ban', effect: 'deny' } as const;
    for (const spec of [grant, ban]) await one.put(spec);
    await database.query(`UPDATE rego_data SET document = '{"effect": "Deny"}' WHERE pkey = 'ban'`);
    await database.query("DELETE FROM rego_data WHERE pkey = 'grant'");
    await eventually(() =>
      expect([one.idsInOrder(), one.troubles()]).toEqual([['ban'], expect.stringContaining('"ban"): effect')]),
    );
    await expect(one.put(ban)).rejects.toMatchObject({ code: 'conflict' });
    await expect(open(database)).rejects.toThrow('row 2 of rego_data');
  });

  it('gives up on a row that another holds locked, and changes nothing', async () => {
    const database = await migrated();
    const one = await open(database);
    await one.put(grant);
    const other = await Database.for(parseDsn(database.dsn));
    onTestFinished(() => other.close());
    await other.transaction('BEGIN', async (query) => {
      await query('SELECT id FROM rego_data FOR UPDATE');
      const outcomes = await Promise.allSettled(Array.from({ length: 100 }, () => one.remove(grant)));
      expect(outcomes).toMatchObject(outcomes.map(() => ({ reason: { code: 'unavailable' } })));
    });
    expect((await open(database)).find(grant)).toEqual([grant]);
  });

  it('is unready until it is migrated, which may be done twice at once', async () => {
    const { dsn, query } = await server.createDatabase();
    const { store } = await storeOn(dsn);
    await attach(store);
    expect(store.unready()).toContain('ketogate migrate sql');
    const config = join(scratchFolder({ 'keto.json': { dsn } }), 'keto.json');
    const runs = await Promise.all([
      spawnKetogate(['migrate', 'sql', '-e'], { env: { DSN: dsn } }),
      spawnKetogate(['--config', config, 'migrate', 'sql', '-e']),
    ]);
    expect(runs.map(({ stdout }) => stdout).sort()).toEqual(['applied 1 migration\n', 'the database is up to date\n']);
    expect(await query('SELECT id FROM keto_storage_migration')).toEqual([{ id: '1' }]);
    await eventually(() => expect(store.unready()).toBeUndefined());
  });

  it('names a wrong password without showing it', async () => {
    const dsn = (await migrated()).dsn.replace('pa55', 'wrong');
    const { code, stderr } = await spawnKetogate(['migrate', 'sql', dsn]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/denied|authentication failed/)]);
    expect(stderr + (await whyUnready(dsn))).not.toContain('wrong');
  });

  it.each(['TCP', 'a Unix socket'])(
    'logs in without TLS over %s, also as the first client after a restart',
    async (way) => {
      const { dsnWith } = await server.createDatabase();
      const socket = kind === 'postgres' ? `${server.socket}:${server.port}` : server.socket;
      const dsn = dsnWith(undefined, way === 'TCP' ? undefined : socket);
      const restart = () => server.stop().then(() => server.start());
      await restart();
      expect(await spawnKetogate(['migrate', 'sql', dsn])).toMatchObject({ code: 0 });
      const replica = await serveFrom(dsn);
      await restart();
      await eventually(async () => expect((await call(replica, 'PUT', 'roles', { id: 'r' })).status).toBe(200));
    },
  );

  it('uses TLS, and verifies the server as far as the DSN asks', async () => {
    const { dsnWith } = await migrated();
    const byName = `localhost:${server.port}`;
    const [loose, strict] =
      kind !== 'postgres' ? ['tls=skip-verify', 'tls=true'] : ['sslmode=require', 'sslmode=verify-full'];
    const trusting = (dsn: string) =>
      spawnKetogate(['migrate', 'sql', dsn], { env: { NODE_EXTRA_CA_CERTS: `${pem}/ca` } });
    expect(await whyUnready(dsnWith(loose))).toBeUndefined();
    expect(await whyUnready(dsnWith(strict))).toContain('certificate');
    expect(await trusting(dsnWith(strict))).toMatchObject({ code: 0 });
    expect((await trusting(dsnWith(strict, byName))).stderr).toContain('does not match');
    if (kind !== 'postgres') return;
    const withClient = `${strict}&sslrootcert=${pem}/ca&sslcert=${pem}/cert&sslkey=${pem}`;
    expect(await whyUnready(dsnWith(`${withClient}/key`))).toBeUndefined();
    expect(await whyUnready(dsnWith(`${withClient}/otherKey`))).toContain('mismatch');
    expect(await whyUnready(dsnWith(`sslmode=verify-ca&sslrootcert=${pem}/ca`, byName))).toBeUndefined();
    expect(await whyUnready(dsnWith(`sslmode=require&sslrootcert=${pem}/stranger`))).toContain('certificate');
    expect(await whyUnready(dsnWith('search_path=elsewhere'))).toContain('rego_data is missing');
  });

  it('decides while the database is away, refuses writes, and starts without it', async () => {
    const { dsn } = await migrated();
    const early = await serveFrom(dsn);
    const asked = { subject: 'maria', resource: 'notes', action: 'read' };
    await call(early, 'PUT', 'policies', {
      id: 'p',
      effect: 'allow',
      subjects: ['maria'],
      resources: ['notes'],
      actions: ['read'],
    });
    await server.stop();
    onTestFinished(() => server.start());
    const late = await serveFrom(dsn);
    const statuses = (path?: string) =>
      Promise.all(
        [early, late].map(
          async (one) => (await (path ? fetch(one.rest + path) : call(one, 'POST', 'allowed', asked))).status,
        ),
      );
    expect((await call(early, 'DELETE', 'policies/p')).status).toBe(503);
    expect([await statuses(), await statuses('/health/ready')]).toEqual([
      [200, 503],
      [200, 503],
    ]);
    const migration = spawnKetogate(['migrate', 'sql', dsn]);
    await server.start();
    await eventually(async () => expect(await statuses()).toEqual([200, 200]));
    await eventually(async () => expect((await call(early, 'DELETE', 'policies/p')).status).toBe(204));
    await eventually(async () => expect(await statuses()).toEqual([403, 403]));
    expect(await migration).toMatchObject({ code: 0 });
    const said = JSON.stringify([early.output, late.output]);
    expect(said).toContain('out of sync with the database');
    expect(said).not.toContain(databasePassword.slice(0, 4));
  });
});
