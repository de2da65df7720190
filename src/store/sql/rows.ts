import { createHash } from 'node:crypto';
import { isNestedTooDeep, tooDeep } from '../../input/depth.ts';
import { describeProblem, quote, type Parsed } from '../../input/problem.ts';
import { parseKetoDocument, type KetoObject, type KetoPlace } from '../../policy/keto-document.ts';
import { flavors, type Flavor, type Kind, type Stored } from '../../policy/model.ts';
import { pack } from '../../policy/packed.ts';
import type { Dialect } from './dialect.ts';

export interface TableRow {
  readonly id: number;
  readonly collection: string;
  readonly pkey: string;
  readonly document: string | null;
  readonly digest: string;
}

/** A row in the cache. While it has a problem, `object` is its last good state. */
export interface CachedRow {
  readonly id: number;
  readonly pkey: string;
  readonly digest: string;
  readonly object: Stored | undefined;
  readonly problem?: string | undefined;
}

const longestKey = 64;
const hashPrefix = 'sha256:';

const places: ReadonlyMap<string, Omit<KetoPlace, 'defaultId'>> = new Map(
  flavors.flatMap((flavor) =>
    (['AccessPolicy', 'AccessRole'] as const).map((kind) => [collectionFor(kind, flavor), { kind, flavor }]),
  ),
);

export function collectionFor(kind: Kind, flavor: Flavor): string {
  return `/store/ory/${flavor}/${kind === 'AccessPolicy' ? 'policies' : 'roles'}`;
}

export function selectRows({ documentText, digest }: Dialect): string {
  return `SELECT id, collection, pkey, ${documentText} AS document, ${digest} AS digest FROM rego_data`;
}

/** Whether an id can be its own `pkey`, where Keto looks for it. An id like `sha256:…` could collide with a hashed one. */
export function fitsAsKey(id: string): boolean {
  return !id.startsWith(hashPrefix) && new RegExp(`^[^\\0\\p{Cs}]{1,${longestKey}}$`, 'u').test(id);
}

export function hashedKey(id: string): string {
  return (hashPrefix + createHash('sha256').update(JSON.stringify(id)).digest('hex')).slice(0, longestKey);
}

/** The object's id comes from the document, and may differ from the row's `pkey`. */
export function readRow(row: TableRow, namespace: string, before: CachedRow | undefined): CachedRow {
  const { id, collection, pkey, digest } = row;
  if (before?.digest === digest) return before;
  const place = places.get(collection);
  if (!place) return { id, pkey, digest, object: undefined };
  const parsed = parseDocument(row.document ?? 'null', { ...place, defaultId: pkey });
  if (!parsed.ok) {
    const problem = `row ${id} of rego_data (${collection} ${quote(pkey)}): ${parsed.problems.map(describeProblem).join(', ')}`;
    return { id, pkey, digest, object: before?.object, problem };
  }
  const source = { store: 'sql', name: pkey } as const;
  const object = pack({ key: `sql:${id}`, namespace, source, created: id, spec: parsed.value.spec });
  return { id, pkey, digest, object };
}

function parseDocument(text: string, place: KetoPlace): Parsed<KetoObject> {
  if (isNestedTooDeep(text)) return { ok: false, problems: [{ path: [], message: tooDeep }] };
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    return { ok: false, problems: [{ path: [], message: 'is not JSON' }] };
  }
  return parseKetoDocument(document, place);
}
