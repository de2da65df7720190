import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { ketogate, projectRoot, startServer } from '../support/ketogate.ts';
import { keto } from './instance.ts';

describe.each([
  { name: 'acl', flavor: 'exact' },
  { name: 'roles', flavor: 'glob' },
  { name: 'conditions', flavor: 'glob' },
])('the $name example', ({ name, flavor }) => {
  const folder = join(projectRoot, 'examples', name);

  test.each([['test'], ['validate', '--strict']])('passes "ketogate %s"', async (...command) => {
    expect(await ketogate([...command, folder])).toMatchObject({ code: 0 });
  });

  test("gives the same answers on Keto's route", async () => {
    const server = await startServer({ args: ['--policies', folder] });
    onTestFinished(async () => void (await server.stop()));
    for (const { check, expect: expected } of parse(readFileSync(join(folder, `${name}.test.yaml`), 'utf8')).tests) {
      const body = JSON.stringify(check);
      const answer = await fetch(`${server.rest}${keto}/${flavor}/allowed`, { method: 'POST', body });
      expect(await answer.json(), body).toEqual({ allowed: expected === 'allowed' });
    }
  });
});
