import { writeKetoDocument } from '../../policy/keto-document.ts';
import type { Spec } from '../../policy/model.ts';
import { isAt, onlyObjectAt } from '../address.ts';
import { StoreError, type Address, type Edit } from '../contract.ts';
import type { Dialect, Query } from './dialect.ts';
import type { Mirror, Update } from './mirror.ts';
import { hashedKey, selectRows, type Held, type Row } from './rows.ts';

export interface RowWrite {
  readonly address: Address;
  readonly collection: string;
  /** Whether a new row may take the id itself as its `pkey`. */
  readonly plainKey: boolean;
  readonly edit: Edit;
}

/** Edits an object's row inside a transaction, with the row locked. Gives the update to put in force after the commit. */
export async function writeRow(
  query: Query,
  dialect: Dialect,
  mirror: Mirror,
  { address, collection, plainKey, edit }: RowWrite,
): Promise<{ spec: Spec | undefined; update: Update }> {
  const known = mirror.rowsAt(address);
  const keys = [
    ...new Set([hashedKey(address.id), ...(plainKey ? [address.id] : []), ...known.map(({ pkey }) => pkey)]),
  ];
  const select = `${selectRows(dialect)} WHERE collection = ? AND pkey IN (${keys.map(() => '?').join(', ')}) FOR UPDATE`;
  const lockRows = async (): Promise<Held[]> =>
    (await query<Row>(select, [collection, ...keys])).map((row) => mirror.read(row));

  // MySQL compares keys loosely, so these may be other objects' rows: `Admin` for `admin`.
  const rows = await lockRows();
  refuseBroken(rows, 'conflict', 'mend or delete this first');
  const present = onlyObjectAt(
    address,
    rows.flatMap(({ object }) => object ?? []),
  );
  const own = rows.find(({ object }) => object && isAt(address, object));
  const spec = edit(present?.spec);
  if (!spec) {
    if (own) await query(`DELETE FROM rego_data WHERE id = ${own.id}`);
    return { spec, update: mirror.replacing(known, []) };
  }

  const document = JSON.stringify(writeKetoDocument(spec));
  if (own) await query(`UPDATE rego_data SET document = ? WHERE id = ${own.id}`, [document]);
  else {
    const pkey = plainKey && rows.length === 0 ? address.id : hashedKey(address.id);
    await query('INSERT INTO rego_data (collection, pkey, document) VALUES (?, ?, ?)', [collection, pkey, document]);
  }
  // What cannot be read back would stop the next start-up.
  const written = await lockRows();
  refuseBroken(written, 'invalid', 'cannot be stored');
  const added = written.filter(({ object }) => object && isAt(address, object));
  if (added.length !== 1) throw new StoreError('invalid', 'the database does not keep this id as it was written');
  return { spec, update: mirror.replacing(known, added) };
}

function refuseBroken(rows: readonly Held[], code: 'conflict' | 'invalid', lead: string): void {
  const problem = rows.find((row) => row.problem !== undefined)?.problem;
  if (problem !== undefined) throw new StoreError(code, `${lead}: ${problem}`);
}
