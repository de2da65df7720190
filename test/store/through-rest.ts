import { expect, it, onTestFinished } from 'vitest';
import { scaled } from '../support/depth.ts';
import { startServer, type Server } from '../support/ketogate.ts';
import { eventually } from '../support/wait.ts';

export function call(server: Server, method: string, path: string, body?: unknown) {
  return fetch(`${server.rest}/engines/acp/ory/exact/${path}`, { method, body: JSON.stringify(body) });
}

export async function serveFrom(dsn: string, env?: NodeJS.ProcessEnv) {
  const server = await startServer({ config: { dsn }, env });
  onTestFinished(async () => void (await server.stop()));
  return server;
}

const membersOf = async (server: Server, role: string): Promise<string[]> =>
  ((await (await call(server, 'GET', `roles/${role}`)).json()) as any).members;

/** What a durable store promises, shown on the built program. `prepare` gives the DSN of an empty one. */
export function durabilityThroughRest(prepare: () => Promise<string>): void {
  it('keeps 100 concurrent member additions over two replicas', async () => {
    const dsn = await prepare();
    const replicas = await Promise.all([serveFrom(dsn), serveFrom(dsn)]);
    const members = Array.from({ length: 100 }, (_, at) => `user-${at}`).sort();
    const answers = await Promise.all(
      members.map((member, at) => call(replicas[at % 2]!, 'PUT', 'roles/team/members', { members: [member] })),
    );
    expect(answers.map(({ status }) => status)).toEqual(members.map(() => 200));
    for (const replica of replicas) {
      await eventually(async () => expect((await membersOf(replica, 'team')).sort()).toEqual(members));
    }
  });

  it('loses no acknowledged write to kill -9, and writes again afterwards', async () => {
    const dsn = await prepare();
    const acknowledged: [role: string, member: string][] = [];
    for (let round = 1; round <= scaled(3); round++) {
      const server = await serveFrom(dsn);
      const keepWriting = async (role: string) => {
        for (let count = 0; ; count++) {
          const member = `${round}-${count}-${'x'.repeat(2000)}`;
          const answer = await call(server, 'PUT', `roles/${role}/members`, { members: [member] }).catch(
            () => undefined,
          );
          if (!answer) return;
          expect(answer.status).toBe(200);
          acknowledged.push([role, member]);
        }
      };
      const writers = Promise.all(['a', 'b', 'c', 'd'].map(keepWriting));
      await server.until(() => expect(acknowledged.length).toBeGreaterThan(round * 25));
      await server.stop('SIGKILL');
      await writers;
    }
    const server = await serveFrom(dsn);
    for (const [role, member] of acknowledged) expect(await membersOf(server, role)).toContain(member);
  }, 180_000);
}
