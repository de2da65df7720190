import type { Command } from 'commander';

export function addEnginesCommand(program: Command): void {
  program.command('engines').action(() => program.error('not built yet'));
}
