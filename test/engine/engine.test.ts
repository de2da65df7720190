import { describe, expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { Budget } from '../../src/pacing/budget.ts';
import type { Stored } from '../../src/policy/model.ts';
import { check, engineWith, policy, role } from '../support/objects.ts';

const reasonFor = (objects: Stored[], asked = check(), root = 'default') =>
  engineWith(objects, root).decide(asked).reason;

const inRange = (cidr: string, key = 'ip') => ({ key, type: 'CIDRCondition', options: { cidr } });

describe('a decision', () => {
  test('is no without a policy, and a deny in any flavor wins', () => {
    expect(reasonFor([])).toBe('no_match');
    expect(reasonFor([policy()])).toBe('allowed');
    expect(reasonFor([policy(), policy({ flavor: 'regex', effect: 'deny' })])).toBe('explicit_deny');
  });

  test('for one flavor sees no other', () => {
    expect(reasonFor([policy(), policy({ flavor: 'regex', effect: 'deny' })], check({ flavor: 'glob' }))).toBe(
      'allowed',
    );
    expect(reasonFor([policy()], check({ flavor: 'exact' }))).toBe('no_match');
  });

  test('matches nothing with an empty list', () => {
    expect(reasonFor([policy({ subjects: [] })])).toBe('no_match');
    expect(reasonFor([policy(), policy({ effect: 'deny', actions: [] })])).toBe('allowed');
  });

  test('takes __proto__ and constructor for ordinary ids and keys', () => {
    const conditions = [{ key: 'constructor', type: 'StringEqualCondition', options: { equals: 'x' } }];
    const objects = [
      role({ id: '__proto__', members: ['constructor'] }),
      policy({ subjects: ['__proto__'], conditions }),
    ];
    expect(reasonFor(objects, check({ subject: 'constructor', context: { constructor: 'x' } }))).toBe('allowed');
    expect(reasonFor(objects, check({ subject: 'constructor' }))).toBe('no_match');
  });

  test('tries denies, and no allows, on the other spellings of the resource', () => {
    const asked = check({
      resource: '/admin/',
      spellings: [{ resource: '/admin' }, { resource: '/x', flavor: 'glob' }],
    });
    expect(reasonFor([policy(), policy({ effect: 'deny', resources: ['/admin'] })], asked)).toBe('explicit_deny');
    expect(reasonFor([policy(), policy({ effect: 'deny', resources: ['/x'] })], asked)).toBe('explicit_deny');
    expect(reasonFor([policy(), policy({ effect: 'deny', flavor: 'regex', resources: ['/x'] })], asked)).toBe(
      'allowed',
    );
    expect(reasonFor([policy({ resources: ['/admin'] })], asked)).toBe('no_match');
  });
});

test('another spelling may bring an action of its own', () => {
  const objects = [policy({ actions: ['read'] }), policy({ effect: 'deny', resources: ['x'], actions: ['peek'] })];
  expect(reasonFor(objects, check({ spellings: [{ resource: 'x', action: 'peek' }] }))).toBe('explicit_deny');
  expect(reasonFor(objects, check({ spellings: [{ resource: 'y', action: 'peek' }] }))).toBe('allowed');
});

test('a deny is found whose repeats make a longer text than any pattern has', () => {
  const denies = Array.from({ length: 9 }, (_, n) =>
    policy({ flavor: 'regex', effect: 'deny', resources: [`${n}${'<(abcdefghij){90}>'.repeat(5)}<.*>`] }),
  );
  const asked = check({ resource: `7${'abcdefghij'.repeat(450)}!` });
  expect(engineWith([policy(), ...denies]).decide(asked, new Budget(Infinity)).reason).toBe('explicit_deny');
});

describe('roles', () => {
  const editors = policy({ subjects: ['editors'] });

  test('list their members exactly, and do not nest', () => {
    expect(reasonFor([editors, role({ id: 'editors', members: ['maria'] })])).toBe('allowed');
    expect(reasonFor([editors, role({ id: 'editors', members: ['*', 'Maria'] })])).toBe('no_match');
    expect(
      reasonFor([editors, role({ id: 'editors', members: ['staff'] }), role({ id: 'staff', members: ['maria'] })]),
    ).toBe('no_match');
  });

  test('with a flavor serve only that one', () => {
    expect(reasonFor([editors, role({ id: 'editors', flavor: 'glob', members: ['maria'] })])).toBe('allowed');
    expect(reasonFor([editors, role({ id: 'editors', flavor: 'exact', members: ['maria'] })])).toBe('no_match');
  });
});

describe('namespaces', () => {
  const inShop = check({ namespace: 'shop' });

  test("keep a team's policies and roles to itself", () => {
    expect(reasonFor([policy({ namespace: 'blog' })], inShop, 'root')).toBe('no_match');
    expect(
      reasonFor([policy({ namespace: 'shop' }), policy({ namespace: 'blog', effect: 'deny' })], inShop, 'root'),
    ).toBe('allowed');
    const forAdmins = policy({ namespace: 'root', subjects: ['admins'] });
    expect(reasonFor([forAdmins, role({ namespace: 'blog', id: 'admins', members: ['maria'] })], inShop, 'root')).toBe(
      'no_match',
    );
  });

  test('let no team lift a root deny, also under its id', () => {
    const objects = [policy({ id: 'x', namespace: 'root', effect: 'deny' }), policy({ id: 'x', namespace: 'shop' })];
    expect(reasonFor(objects, inShop, 'root')).toBe('explicit_deny');
  });
});

describe('an invalid policy', () => {
  test('grants nothing, even through its sound patterns', () => {
    expect(reasonFor([policy({ resources: ['notes', '[oops'] })])).toBe('no_match');
  });

  test('denies with its broken part matching and its other parts as they are', () => {
    const objects = [policy(), policy({ effect: 'deny', subjects: ['maria'], resources: ['[oops'] })];
    expect(reasonFor(objects)).toBe('explicit_deny');
    expect(reasonFor(objects, check({ subject: 'ken' }))).toBe('allowed');
    expect(engineWith(objects).counts.AccessPolicy).toEqual({ valid: 1, invalid: 1 });
  });
});

describe('a dry-run policy', () => {
  test('changes no decision, and says where it would have', () => {
    const deny = policy({ effect: 'deny', dryRun: true });
    expect(engineWith([policy(), deny]).decide(check())).toMatchObject({
      allowed: true,
      dryRun: { reason: 'explicit_deny', policies: [deny] },
    });
    expect(engineWith([policy({ dryRun: true })]).decide(check())).toMatchObject({
      allowed: false,
      dryRun: { allowed: true },
    });
  });

  test('says nothing where the answer would stay', () => {
    const [allow, deny] = [policy({ dryRun: true }), policy({ effect: 'deny', dryRun: true })];
    for (const objects of [
      [allow, deny],
      [policy(), allow],
      [policy({ effect: 'deny' }), allow],
    ]) {
      expect(engineWith(objects).decide(check()).dryRun).toBeUndefined();
    }
  });
});

describe('the budget', () => {
  const costly = { flavor: 'regex', resources: ['<.*[a-c]{1000}[xy]>'] } as const;
  const long = check({ resource: 'a'.repeat(8192) });

  test.each(['allow', 'deny'] as const)(
    'denies a check that a costly %s would stall, and names the policy',
    (effect) => {
      const culprit = policy({ ...costly, effect });
      const others = effect === 'deny' ? [policy()] : [];
      expect(engineWith([...others, culprit]).decide(long)).toEqual({
        allowed: false,
        reason: 'too_costly',
        policies: [culprit],
      });
    },
  );

  test('covers conditions', () => {
    const conditions = [{ key: 'k', type: 'StringMatchCondition', options: { matches: '.*[a-c]{1000}[xy]' } }];
    expect(
      reasonFor([policy(), policy({ effect: 'deny', conditions })], check({ context: { k: long.resource } })),
    ).toBe('too_costly');
  });

  test.each(['<(?i)service:Action#.*>', 'service:Action#<.*>', '<.*>:Action#', '<.*>:Action#:<.*>'])(
    'is enough for the longest list of patterns like %s',
    (pattern) => {
      const actions = Array.from({ length: 10_000 }, (_, n) => pattern.replace('#', String(n)));
      expect(
        reasonFor([policy({ flavor: 'regex', actions })], check({ action: 'service:SomeOtherRatherLongAction' })),
      ).toBe('no_match');
    },
  );

  test('can be raised', () => {
    const engine = new Engine({ rootNamespace: 'default', checkBudget: 1000 });
    runNow(engine.apply({ put: [policy(costly)], remove: [] }));
    expect(engine.decide(long).reason).toBe('no_match');
  });

  test('is not spent by a dry-run policy or by another namespace', () => {
    const others = [
      policy({ ...costly, effect: 'deny', dryRun: true }),
      policy({ ...costly, effect: 'deny', namespace: 'blog' }),
    ];
    expect(reasonFor([policy(), ...others], long)).toBe('allowed');
  });

  test('allows nothing once it is used up', () => {
    const budget = new Budget(0);
    budget.spend(1);
    expect(engineWith([policy()]).decide(check(), budget).reason).toBe('too_costly');
  });
});

describe('a check touches only a few policies', () => {
  // A scan of 3,000 policies takes 60,000 units of work; this is 1,500.
  const smallBudget = () => new Budget(0.015);
  const shapes: Record<string, (n: number) => [Parameters<typeof policy>[0], Parameters<typeof check>[0]]> = {
    'a subject': (n) => [{ subjects: [`users:${n}:*`] }, { subject: `users:${n}:a` }],
    'a prefix': (n) => [{ resources: [`t:${n}:**`] }, { resource: `t:${n}:a` }],
    'a suffix': (n) => [{ resources: [`files:**.v${n}`] }, { resource: `files:a.v${n}` }],
    'text in the middle': (n) => [
      { flavor: 'regex', resources: [`t:<.*>kind${n}x<.*>`] },
      { resource: `t:akind${n}xb` },
    ],
    'text in any letter case': (n) => [{ flavor: 'regex', actions: [`<(?i)get${n}x.*>`] }, { action: `GET${n}Xa` }],
    'a choice': (n) => [{ actions: [`{a${n},b${n}}-*`] }, { action: `b${n}-a` }],
    'three fields together': (n) => [
      { subjects: [`s${n % 15}`], resources: [`r${Math.floor(n / 15) % 15}`], actions: [`a${Math.floor(n / 225)}`] },
      { subject: `s${n % 15}`, resource: `r${Math.floor(n / 15) % 15}`, action: `a${Math.floor(n / 225)}` },
    ],
    'a string in the context': (n) => [
      { conditions: [{ key: 'tenant', type: 'StringEqualCondition', options: { equals: `t${n}` } }] },
      { context: { tenant: `t${n}` } },
    ],
    'an address range': (n) => [
      { conditions: [inRange(`10.${n >> 8}.${n & 255}.0/24`)] },
      { context: { ip: `10.${n >> 8}.${n & 255}.7` } },
    ],
    'a subject, behind a resource that all share': (n) => [
      { subjects: [`s${n}`], resources: ['notes', `own${n}`] },
      { subject: `s${n}` },
    ],
  };

  test.each(Object.entries(shapes))('when only %s tells them apart', (_, shape) => {
    const policies = Array.from({ length: 3000 }, (_, n) => policy(shape(n)[0]));
    const engine = engineWith(policies);
    for (const n of [0, 7, 1234, 2999]) {
      expect(engine.decide(check(shape(n)[1]), smallBudget())).toMatchObject({
        reason: 'allowed',
        policies: [policies[n]],
      });
    }
    expect(engine.decide(check(shape(3000)[1]), smallBudget()).reason).toBe('no_match');
  });
});

describe('a long list of denied ranges', () => {
  const blocked = Array.from({ length: 20_000 }, (_, n) =>
    policy({ effect: 'deny', conditions: [inRange(`10.${n >> 8}.${n & 255}.0/24`)] }),
  );
  const engine = engineWith([policy(), ...blocked]);

  test.each([
    ['10.3.4.5', 'explicit_deny'],
    ['::ffff:10.3.4.5', 'explicit_deny'],
    ['11.3.4.5', 'allowed'],
    ['no address', 'explicit_deny'],
    [null, 'explicit_deny'],
    [undefined, 'allowed'],
  ])('gives %s the reason %s', (ip, reason) => {
    expect(engine.decide(check({ context: { ip } })).reason).toBe(reason);
  });

  test('keeps a broken one in force', () => {
    const broken = policy({ effect: 'deny', conditions: [inRange('10.0.0.0/33')] });
    expect(reasonFor([policy(), ...blocked.slice(0, 50), broken], check({ context: { ip: '11.3.4.5' } }))).toBe(
      'explicit_deny',
    );
  });

  test('may have a key for each', () => {
    const denies = Array.from({ length: 5000 }, (_, n) =>
      policy({ effect: 'deny', conditions: [inRange('10.0.0.0/8', `ip${n}`)] }),
    );
    expect(reasonFor([policy(), ...denies], check({ context: { ip4321: '10.1.2.3' } }))).toBe('explicit_deny');
  });
});
