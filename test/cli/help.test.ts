import type { Command } from 'commander';
import { expect, it } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { projectRoot, program as built } from '../support/ketogate.ts';
import { run } from '../support/process.ts';

const program = createProgram();

const all = (command: Command): Command[] => [command, ...command.commands.flatMap(all)];

function examplesOf(command: Command): string[] {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  const [, section = '', another] = help.split('\nExamples:\n');
  expect(another).toBeUndefined();
  return section.split(/\n(?! {4})/).filter((line) => line.trim() !== '');
}

it.each(all(program).map((command) => [command.name(), command] as const))(
  'the help of %s has examples',
  (_, command) => {
    expect(examplesOf(command)).toContainEqual(expect.stringContaining('ketogate '));
  },
);

it.each(program.commands.map((command) => command.name()))('the top-level help has an example of %s', (name) => {
  expect(examplesOf(program)).toContainEqual(expect.stringContaining(`ketogate ${name}`));
});

const offline = program.commands
  .filter((command) => ['check', 'validate'].includes(command.name()))
  .flatMap(examplesOf);

it.each(offline)('%s succeeds', async (example) => {
  const script = `ketogate() { "${process.execPath}" "${built}" "$@"; }; ${example}`;
  expect(await run('sh', ['-c', script], { cwd: projectRoot })).toMatchObject({ code: 0 });
});
