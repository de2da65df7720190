import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { databaseKinds, startDatabase, type DatabaseServer } from '../e2e/parts/databases.ts';
import { startRelay } from '../e2e/parts/relay.ts';
import { spawnKetogate } from '../support/ketogate.ts';
import { byForm, seconds } from './parts/form.ts';
import { startInstance } from './parts/instance.ts';
import { judgedTraffic } from './parts/traffic.ts';
import { World } from './parts/world.ts';

const outOfSync = 'out of sync with the database';

describe.each(databaseKinds)('%s', (kind) => {
  let server: DatabaseServer;
  beforeAll(async () => void (server = await startDatabase(kind)));
  afterAll(() => server?.stop());

  /** Changes go through another replica, so the one that is asked has to read them from the database. */
  async function prepare() {
    const database = await server.createDatabase();
    expect(await spawnKetogate(['migrate', 'sql', database.dsn])).toMatchObject({ code: 0 });
    const writer = await startInstance({ config: { dsn: database.dsn } });
    const world = new World('default', 'unready');
    await world.changeUnseen(writer.write);
    return { database, writer, world };
  }

  it(`starts without ${kind}, and outlasts its going away`, async () => {
    const { database, writer, world } = await prepare();
    await server.stop();
    const instance = await startInstance({ config: { dsn: database.dsn } });
    const traffic = await judgedTraffic(world, { grpc: instance.grpc });
    world.reveal();
    await server.start();
    await instance.recovers(world);

    for (let round = 0; round < byForm({ short: 1, full: 3 }); round++) {
      const notices = instance.willLog(outOfSync);
      await server.stop();
      await notices();
      expect(await instance.send(world.ballast(round))).toMatchObject({ status: 503 });
      expect(await instance.call('GET', '/health/ready')).toMatchObject({ status: 200 });
      await Promise.all([traffic.flows(), sleep(byForm({ short: 0, full: 3 * seconds }))]);
      await server.start();
      await instance.recovers(world, () => world.change(writer.write));
    }
  });

  it(`catches up with ${kind} after a silent connection`, async () => {
    const { database, writer, world } = await prepare();
    const relay = await startRelay(server.port);
    world.reveal();
    const instance = await startInstance({ config: { dsn: database.dsnWith(undefined!, relay.address) } });
    await instance.equals(world);
    const traffic = await judgedTraffic(world, { grpc: instance.grpc });
    const notices = instance.willLog(outOfSync);
    relay.refuse(true);
    relay.silenceOpenConnections();
    await world.changeUnseen(writer.write);
    await notices();
    await traffic.flows();
    world.reveal();
    relay.refuse(false);
    await instance.recovers(world);
  });
});
