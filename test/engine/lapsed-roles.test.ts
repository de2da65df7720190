import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Role } from '../../src/policy/model.ts';
import { scaled } from '../support/depth.ts';
import { check, engineWith, policy, role } from '../support/objects.ts';

const names = ['a', 'b', 'c'];
const ann = check({ namespace: 'shop', subject: 'ann' });
const expired = { expiresAt: '2001-01-01T00:00:00Z' };

const lapses: Record<string, (id: string, namespace: string) => Role> = {
  expired: (id, namespace) => role({ id, namespace, members: ['ann'], ...expired }),
  future: (id, namespace) => role({ id, namespace, members: ['ann'], notBefore: '2999-01-01T00:00:00Z' }),
  invalid: (id, namespace) => role({ id, namespace, members: ['ann'], expiresAt: 'soon' }),
  deleted: (id, namespace) => ({ ...role({ id, namespace, members: ['ann'] }), isDeleted: true }),
};

const namespace = fc.constantFrom('root', 'shop');
const { when } = fc.letrec<{ when: string }>((tie) => ({
  when: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...names.map((name) => `"${name}" in roles`)),
    fc.constantFrom('size(roles) == 1', 'size(roles) == 2', 'roles.exists_one(r, r != "a")', 'claims.missing'),
    tie('when').map((inner) => `!(${inner})`),
    fc.tuple(tie('when'), fc.constantFrom('&&', '||', '=='), tie('when')).map(([a, op, b]) => `(${a}) ${op} (${b})`),
  ),
}));
const policies = fc.array(
  fc
    .record({
      namespace,
      effect: fc.constantFrom('allow' as const, 'deny' as const),
      subjects: fc.constantFrom(['**'], ['**'], ['a'], ['b', 'c']),
      when: fc.option(when, { nil: undefined }),
    })
    .map(policy),
  { minLength: 1, maxLength: 3 },
);
const roles = fc.array(
  fc.record({
    id: fc.constantFrom(...names),
    namespace,
    lapse: fc.constantFrom(...Object.keys(lapses)),
    was: fc.boolean(),
  }),
  { minLength: 2, maxLength: 4 },
);

it('never turns a denial into an allow, whichever of the lapsed roles were in force or absent before', () => {
  const property = fc.property(policies, roles, (policies, roles) => {
    const allowedWith = (held: Role[]) => engineWith([...policies, ...held], 'root').decide(ann).allowed;
    const before = roles.flatMap(({ id, namespace, was }) => (was ? role({ id, namespace, members: ['ann'] }) : []));
    const after = roles.map(({ id, namespace, lapse }) => lapses[lapse]!(id, namespace));
    if (!allowedWith(before)) expect(allowedWith(after)).toBe(false);
  });
  fc.assert(property, { seed: 25, numRuns: scaled(1000) });
});

it('denies a contractor whose role and whose excuse have both expired', () => {
  const deny = policy({ namespace: 'shop', effect: 'deny', when: '"contractors" in roles && !("oncall" in roles)' });
  const held = ['contractors', 'oncall'].map((id) => lapses.expired!(id, 'shop'));
  expect(engineWith([policy({ namespace: 'shop' }), deny, ...held]).decide(ann).reason).toBe('explicit_deny');
});

it.each([
  ['!("banned" in roles)', 'allowed'],
  ['!sets.intersects(roles, ["banned", "temp"]) && !sets.intersects(["gone"], roles)', 'allowed'],
  ['!sets.contains(roles, ["banned", "shift-1"])', 'allowed'],
  ['!sets.contains(roles, ["shift-1", "shift-2"])', 'no_match'],
  ['!sets.intersects(roles, ["banned", "shift-" + "1"])', 'no_match'],
  ['sets.contains(["banned"], roles)', 'no_match'],
  ['sets.equivalent(roles, [])', 'no_match'],
  ['!roles.exists(name, name == "banned")', 'too_costly'],
])('judges %s for someone with 60 expired roles as %s', (when, reason) => {
  const held = Array.from({ length: 60 }, (_, at) => lapses.expired!(`shift-${at}`, 'shop'));
  expect(engineWith([policy({ namespace: 'shop', when }), ...held]).decide(ann).reason).toBe(reason);
});
