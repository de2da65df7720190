import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../support/scratch.ts';
import { call, durabilityThroughRest, serveFrom } from '../through-rest.ts';

durabilityThroughRest(async () => `file:${scratchFolder()}/store`);

it('answers 503 and changes nothing when the folder cannot be written', async () => {
  const folder = scratchFolder();
  const server = await serveFrom(`file:${folder}`);
  const team = { id: 'team', description: '', members: ['maria'] };
  await call(server, 'PUT', 'roles', team);
  // Permissions would not stop root.
  writeFileSync(`${folder}/.lock`, '');
  expect((await call(server, 'DELETE', 'roles/team/members/maria')).status).toBe(503);
  expect(await (await call(server, 'GET', 'roles/team')).json()).toEqual(team);
});
