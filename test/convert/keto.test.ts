import { expect, test } from 'vitest';
import { convertKeto, ketoItemsIn, type KetoOptions } from '../../src/convert/keto.ts';
import { converted, documentsOf } from './converted.ts';

const policy = (fields = {}) => ({
  id: 'p',
  subjects: ['maria'],
  resources: ['notes'],
  actions: ['read'],
  effect: 'allow',
  ...fields,
});

function from(
  file: unknown,
  { skip = false, repeatedIds = 'replace' }: Partial<KetoOptions> & { skip?: boolean } = {},
) {
  const items = documentsOf({ 'keto.json': file }).flatMap((document) => ketoItemsIn(document, 'glob'));
  return converted((conversion) => convertKeto(items, { repeatedIds }, conversion), skip);
}

test('roles keep their flavor, and may share an id with a policy', () => {
  const result = from([{ id: 'p', Members: ['bob'] }, { id: 'empty' }, policy({ subjects: ['p'] })]);
  expect(result.specs.map(({ kind, flavor }) => `${kind} ${flavor}`)).toEqual([
    'AccessRole glob',
    'AccessRole glob',
    'AccessPolicy glob',
  ]);
  expect(result.allows({ subject: 'bob' })).toBe(true);
});

test('of two objects with one id, a file keeps the last and a server both', () => {
  const twins = [policy(), policy({ subjects: ['bob'] })];
  const [file, server] = [from(twins), from(twins, { repeatedIds: 'keep' })];
  expect([file.allows({}), file.allows({ subject: 'bob' })]).toEqual([false, true]);
  expect(file.warnings).toEqual([
    expect.stringContaining('keto.json:16:11: id: "p" is also the id of an earlier object'),
  ]);
  expect([server.allows({}), server.allows({ subject: 'bob' })]).toEqual([true, true]);
});

test('an allow that is left out does not bring back the one that it replaced', () => {
  expect(from([policy(), policy({ resources: ['['] })], { skip: true })).toMatchObject({ refusals: [], specs: [] });
});

test('objects without an id each get a UUID, the same every time', () => {
  const ids = () => from([policy({ id: '' }), policy({ id: undefined, effect: 'deny' })]).specs.map(({ id }) => id);
  const uuid = expect.stringMatching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  expect(ids()).toEqual([uuid, uuid]);
  expect(ids()).toEqual(ids());
});

test('ids that differ only in what a name cannot hold stay apart', () => {
  const ids = ['Admin', 'admin', 'a/b', 'a:b', '__proto__', '😀'];
  expect(from(ids.map((id) => policy({ id }))).specs.map(({ id }) => id)).toEqual(ids);
});

test('a dry run stays one', () => {
  expect(from(policy({ dryRun: true }))).toMatchObject({ specs: [{ dryRun: true }] });
});

test.each([
  [policy({ effect: 'deny', resources: ['['] }), 'never closed'],
  [policy({ effect: 'Deny' }), 'effect: expected allow or deny'],
  [policy({ effect: undefined }), 'effect: is missing'],
  [policy({ condition: {} }), 'did you mean "conditions"?'],
  [{ id: 'r', members: ['\ud800'] }, 'half of a surrogate pair'],
  [7, 'expected a mapping'],
])('what may be or bring a deny is never skipped: case %#', (item, message) => {
  expect(from([item], { skip: true }).refusals).toEqual([expect.stringContaining(message)]);
});

test.each([
  [policy({ conditions: { owner: { type: 'EqualsSubjectCondition' } } }), 'never holds in Keto'],
  [policy({ conditions: { k: { type: 'Other', options: {} } } }), 'so this grants nothing'],
  [{ id: 'r', members: Array.from({ length: 3000 }, (_, n) => `${n}`.repeat(30)) }, '--server-side'],
])('warns of what will surprise: case %#', (item, message) => {
  expect(from([item])).toMatchObject({ refusals: [], specs: [{}], warnings: [expect.stringContaining(message)] });
});
