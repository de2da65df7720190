import { loadConfig } from '../config/load.ts';
import { InputError } from '../input/problem.ts';
import { parseDsn } from '../store/sql/dsn.ts';
import { migrate } from '../store/sql/migrate.ts';

export interface MigrateFlags {
  readonly config?: string | undefined;
  readonly readFromEnv?: boolean | undefined;
}

export async function migrateSql(given: string | undefined, { config, readFromEnv }: MigrateFlags): Promise<void> {
  const dsn = readFromEnv ? (await loadConfig({ config }, process.env)).config.dsn : given;
  if (dsn === undefined) throw new InputError('give a dsn, or -e to take it from DSN or the configuration file');
  const applied = await migrate(parseDsn(dsn, process.env), (cause) => console.error(`${cause}; trying again`));
  console.log(applied ? 'applied 1 migration' : 'the database is up to date');
}
