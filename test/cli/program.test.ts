import { afterAll, expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { line } from '../rollout/logs.ts';
import { ketogate, spawnKetogate, startServer } from '../support/ketogate.ts';

// The other tests run commands from the sources, in their own process. That would hide a fault of the bundle, of
// standard input or of the exit code, and a handle that keeps the program from ending.

const server = await startServer();
afterAll(() => server.stop());

const commands: Record<string, [args: string, code: number, input?: string]> = {
  check: ['--policies examples/quickstart nobody articles:1 delete', 1],
  validate: ['examples/quickstart', 0],
  test: ['examples/conditions', 0],
  diff: ['-c examples/review/ketogate.yaml examples/review/old examples/review/new', 1],
  // A key is random, so only a refusal can be compared.
  key: ['partner --expires-at soon', 1],
  suggest: ['-', 0, line()],
  replay: ['- --policies examples/quickstart', 0, line()],
  convert: ['--flavor exact -', 0, '[{"id": "staff", "members": ["maria"]}]'],
  engines: [`acp ory allowed glob maria notes read --endpoint ${server.rest}`, 0],
  migrate: ['sql', 1],
  version: ['', 0],
};

test('every command is started here', () => {
  const names = createProgram().commands.map((command) => command.name());
  expect(['serve', ...Object.keys(commands)].sort()).toEqual(names.sort());
});

test.each(Object.entries(commands))(
  'the built program runs %s as the sources do',
  async (name, [words, code, input]) => {
    const args = [name, ...words.split(' ').filter(Boolean)];
    const built = await spawnKetogate(args, { input });
    expect(built).toEqual({ ...(await ketogate(args, { input })), code });
    expect(built.stdout + built.stderr).not.toBe('');
  },
);
