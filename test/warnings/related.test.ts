import { describe, expect, it } from 'vitest';
import { describeProblem } from '../../src/input/problem.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Stored } from '../../src/policy/model.ts';
import { RelatedWarnings } from '../../src/warnings/related/related-warnings.ts';
import { policy, role } from '../support/objects.ts';

type Parts = Parameters<typeof policy>[0];

const allow = (parts?: Parts) => policy({ flavor: 'path', id: 'open', ...parts });
const deny = (parts?: Parts) => policy({ flavor: 'path', effect: 'deny', resources: ['/admin/**'], ...parts });
const among = (objects: Stored[]) => new RelatedWarnings({ rootNamespace: 'root', existing: () => objects });
const warningsOn = (object: Stored, others: Stored[]) =>
  runNow(among([object, ...others]).warningsOn(object)).map(describeProblem);

describe('a deny on GET without HEAD', () => {
  const getOnly = deny({ actions: ['GET'], subjects: ['user:eve'] });

  it.each<[string, Stored[]]>([
    ['every action', [allow()]],
    ['HEAD below it', [allow({ actions: ['HEAD'], resources: ['/admin/users/*'] })]],
    ['HEAD in another flavor', [allow({ flavor: 'regex', actions: ['<GET|HEAD>'], resources: ['/<.*>'] })]],
    ['HEAD from the root', [allow({ namespace: 'root' })]],
    ['HEAD through a role', [allow({ subjects: ['staff'] }), role({ id: 'staff', members: ['user:eve'] })]],
  ])('draws a warning beside an allow of %s', (_, others) => {
    expect(warningsOn(getOnly, others)).toEqual([expect.stringMatching(/which "open" allows.*; deny "HEAD" too$/)]);
  });

  it.each<[string, Stored[]]>([
    ['nothing', []],
    ['an allow of GET', [allow({ actions: ['GET'] })]],
    ['an allow of other paths', [allow({ resources: ['/public/**'] })]],
    ['an allow of other subjects', [allow({ subjects: ['user:bob'] })]],
    ["another team's allow", [allow({ namespace: 'shop' })]],
    ['an allow in dry-run', [allow({ dryRun: true })]],
    ['a second deny for HEAD', [allow(), deny({ actions: ['HEAD'] })]],
  ])('draws none beside %s', (_, others) => expect(warningsOn(getOnly, others)).toEqual([]));

  it('is also found in a condition on the method', () => {
    const conditions = [{ key: 'method', type: 'StringEqualCondition', options: { equals: 'GET' } }];
    expect(warningsOn(deny({ conditions }), [allow()])).toEqual([expect.stringContaining('not HEAD')]);
  });
});

describe('a deny that names "temps"', () => {
  const ban = deny({ subjects: ['temps'] });

  it.each(['prod-temps', 'temps-v2', 'eu-prod-temps-v2'])('draws a warning where the role is %s', (id) => {
    expect(warningsOn(ban, [role({ id })])).toEqual([expect.stringContaining('give it "spec.id: temps"')]);
  });

  it.each<[string, Stored[]]>([
    ['that role exists too', [role({ id: 'prod-temps' }), role({ id: 'temps', namespace: 'root' })]],
    ['it is only part of a word', [role({ id: 'contemps' })]],
    ['it is a member', [role({ id: 'team-temps', members: ['temps'] })]],
  ])('draws none where %s', (_, others) => expect(warningsOn(ban, others)).toEqual([]));
});

it('a policy that names a role of another flavor draws a warning, unless a twin serves its own', () => {
  const [ban, exact] = [deny({ subjects: ['{temps,eve}'] }), role({ id: 'temps', flavor: 'exact' })];
  expect(warningsOn(ban, [exact])).toEqual([expect.stringContaining('"temps" is a role of the exact flavor only')]);
  expect(warningsOn(ban, [exact, role({ id: 'temps', flavor: 'path' })])).toEqual([]);
});

it('a role in a role draws a warning, but a member named like its own role does not', () => {
  expect(warningsOn(role({ id: 'admin', members: ['admin', 'temps'] }), [role({ id: 'temps' })])).toEqual([
    expect.stringMatching(/^members\[1\]: "temps" is a role, and roles do not nest/),
  ]);
});

it('tells which warnings a change makes stale, and no others', () => {
  const stale: string[] = [];
  const related = new RelatedWarnings({ rootNamespace: 'root', onStale: (key) => stale.push(key) });
  const [ban, other, renamed] = [deny({ subjects: ['temps'] }), deny(), role({ id: 'prod-temps' })];
  for (const object of [ban, other]) related.note(object.key, object);
  for (const object of [ban, other]) runNow(related.warningsOn(object));
  for (const object of [renamed, undefined]) {
    related.note(renamed.key, object);
    expect(runNow(related.warningsOn(ban))).toHaveLength(object ? 1 : 0);
    expect(stale.splice(0)).toEqual([ban.key]);
  }
});

it('does no more work for one object among five times as many', () => {
  const stepsFor = (count: number) => {
    const objects = Array.from({ length: count }, (_, n) => [
      allow({ subjects: [`user:${n}`], resources: ['/admin/a'] }),
      deny({ subjects: ['temps'], actions: ['GET'] }),
      role({ id: `team${n}-temps`, members: ['eve'] }),
    ]).flat();
    const related = among(objects);
    runNow(related.catchUp());
    return objects.slice(0, 3).reduce((sum, object) => sum + [...related.warningsOn(object)].length, 0);
  };
  const amongFew = stepsFor(200);
  expect(stepsFor(1000)).toBeLessThanOrEqual(amongFew);
});

describe('a deny beside a public allow', () => {
  const open = (parts?: Parts) =>
    allow({ public: true, subjects: [], resources: ['/docs/**'], actions: ['GET'], ...parts });
  const ban = (parts?: Parts) => deny({ subjects: ['user:eve'], resources: ['/**'], ...parts });

  it.each<Parts>([{}, { subjects: ['group:temps'], resources: ['/docs/internal/*'] }, { namespace: 'root' }])(
    'draws a warning with %j',
    (parts) => {
      expect(warningsOn(ban(parts), [open()])).toEqual([
        expect.stringContaining('does not hold where "open" is public'),
      ]);
    },
  );

  it.each<Parts>([
    { subjects: ['**'] },
    { subjects: ['user:eve', 'system:anonymous'] },
    { resources: ['/orders/**'] },
    { actions: ['PUT'] },
    { targets: { serviceAccounts: ['billing'] } },
  ])('draws none with %j', (parts) => {
    expect(warningsOn(ban(parts), [open({ targets: { serviceAccounts: ['orders'] } })])).toEqual([]);
  });
});

it('warns where a deny names a role that expires, unless the deny ends with it', () => {
  const expiresAt = '2027-03-01T00:00:00Z';
  const banned = role({ id: 'banned', members: ['user:eve'], expiresAt });
  expect(warningsOn(deny({ subjects: ['banned'] }), [banned])).toEqual([expect.stringContaining('at all times')]);
  expect(warningsOn(deny({ subjects: ['banned'], expiresAt }), [banned])).toEqual([]);
});
