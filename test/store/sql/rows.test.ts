import { expect, it } from 'vitest';
import { fitsAsKey, hashedKey, readRow } from '../../../src/store/sql/rows.ts';
import rows from '../fixtures/keto-rows.json';

const read = (row: object, document: string | null) =>
  readRow({ id: 1, digest: '', ...(row as any), document }, 'shop', undefined);

it('reads the rows that Keto and the first release wrote', () => {
  expect(rows.map((row) => read(row, JSON.stringify(row.document)).object?.spec)).toMatchObject([
    { id: 'editors-write', flavor: 'glob', conditions: [{ key: 'address', options: { cidr: '10.0.0.0/8' } }] },
    { kind: 'AccessRole', flavor: 'glob', members: ['maria'] },
    { effect: 'deny', subjects: [], conditions: [] },
    { id: 'admin' },
    { id: 'Admin' },
    { flavor: 'path', dryRun: true },
    undefined,
  ]);
  expect(hashedKey('Admin')).toBe(rows[4]!.pkey);
});

it.each([null, '{', '[]', '{"effect": "maybe"}', '['.repeat(100)])('names a row whose document is %j', (document) => {
  expect(read(rows[0]!, document).problem).toMatch(
    /^row 1 of rego_data \(\/store\/ory\/glob\/policies "editors-write"\): /,
  );
});

it('takes an id as its own key only where every database keeps it', () => {
  expect(['a\nb', '🙂'.repeat(64)].map(fitsAsKey)).toEqual([true, true]);
  expect(['x'.repeat(65), 'a\0', '\ud800', hashedKey('a')].filter(fitsAsKey)).toEqual([]);
});
