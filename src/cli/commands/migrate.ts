import type { Command } from 'commander';
import type { MigrateFlags } from '../migrate.ts';

export function addMigrateCommand(program: Command): void {
  program
    .command('migrate')
    .description('prepare a database')
    .command('sql')
    .description("make Keto's tables in a MySQL, MariaDB or PostgreSQL database, unless it has them")
    .argument('[dsn]', 'mysql://… or postgres://…')
    .option('-e, --read-from-env', 'take the dsn from DSN or the configuration file')
    .action(async (dsn: string | undefined, _flags: unknown, command: Command) => {
      const { migrateSql } = await import('../migrate.ts');
      await migrateSql(dsn, command.optsWithGlobals<MigrateFlags>());
    });
}
