import type { Command } from 'commander';
import type { KeyFlags } from '../tools/key.ts';

export function addKeyCommand(program: Command): void {
  program
    .command('key')
    .description('make an API key, and print it beside its entry for the file of keys')
    .argument('<name>', 'who holds it; the subject is key:NAME')
    .option('--group <name>', 'a group of the key, such as partners; may be repeated', (name, all?: string[]) => [
      ...(all ?? []),
      name,
    ])
    .option('--expires-at <time>', 'when the key stops working, in RFC 3339')
    .action(async (name: string, flags: KeyFlags) => {
      const { printKey } = await import('../tools/key.ts');
      printKey(name, flags);
    });
}
