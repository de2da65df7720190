import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { runNow } from '../../src/pacing/steps.ts';
import type { Condition, Flavor, PolicySpec } from '../../src/policy/model.ts';
import { scaled } from '../support/depth.ts';
import { check, policy } from '../support/objects.ts';
import { reasonsUnder } from './decided.ts';

// Two rules. A deny that holds for a request holds for its other spellings and shapes. And what cannot be judged fails
// on an allow and holds on a deny.

const runs = { seed: 14, numRuns: scaled(400) };
const condition = (key: string, type: string, options: Condition['options']) => ({
  conditions: [{ key, type, options }],
});
const equal = (key: string, equals: string) => condition(key, 'StringEqualCondition', { equals });
const denying = (spec: Partial<PolicySpec>, mapping?: object) => {
  // Enough neighbours for the index to sort by the deny's own condition.
  const neighbours = [...'abcdefgh'].flatMap((text) =>
    (spec.conditions ?? []).map(({ key }) => policy({ effect: 'deny', ...spec, ...equal(key, `other-${text}`) })),
  );
  return reasonsUnder([policy(), policy({ effect: 'deny', ...spec }), ...neighbours], mapping);
};

const escaped = (text: string) => Buffer.from(text).toString('hex').replace(/../g, '%$&');
const segment = fc.string({ unit: fc.constantFrom(...'ab1 :@é-~+'), minLength: 1, maxLength: 4 });
const choices = fc.infiniteStream(fc.nat(5));
const choose = <Item>(stream: Iterator<number>, ...items: Item[]) => items[stream.next().value! % items.length]!;

it('allows no other spelling of a denied path', async () => {
  const flavor = fc.constantFrom<Flavor>('exact', 'glob', 'regex', 'path');
  const property = fc.asyncProperty(
    flavor,
    fc.array(segment, { minLength: 1, maxLength: 3 }),
    choices,
    async (flavor, segments, stream) => {
      const spell = (text: string) =>
        [...text].map((one) => choose(stream, one, one, escaped(one), escaped(one).toUpperCase())).join('');
      const wildcard = { exact: undefined, glob: '*', path: '*', regex: '<[^/]+>' }[flavor];
      const pattern =
        segments.map((text) => `/${choose(stream, text, spell(text), wildcard ?? text)}`).join('') +
        choose(stream, '', '', '/');
      const reason = denying(
        {
          flavor,
          subjects: [flavor === 'regex' ? '<.*>' : flavor === 'exact' ? 'web' : '**'],
          actions: ['GET'],
          resources: [pattern],
        },
        { path: { allow: ['encodedSlash', 'doubleSlash', 'semicolon'] } },
      );
      const path =
        segments
          .map(
            (text, at) =>
              choose(stream, '/', '/', '//', at > 0 ? '%2f' : '/') + spell(text) + choose(stream, '', '', '', ';v=1'),
          )
          .join('') + choose(stream, '', '/', '?a=b', '/?a');
      expect(await reason({ path, principal: 'web' }), `${pattern} ${path}`).toMatch(/explicit_deny|bad_path/);
    },
  );
  await fc.assert(property, { ...runs, numRuns: scaled(1500) });
});

it('lets a deny with capitals hold under path.lowercase, however the request is cased', async () => {
  const denies = fc.constantFrom<[Partial<PolicySpec>, object?]>(
    [{ flavor: 'path', resources: ['/Admin/**'] }],
    [{ flavor: 'path', resources: ['/{Admin,Root}/%C3%89t%C3%A9'] }],
    [{ flavor: 'glob', resources: ['/[A-Z]DMIN/*'] }],
    [{ flavor: 'exact', subjects: ['web'], actions: ['GET'], resources: ['/Admin/Été/'] }],
    [{ flavor: 'regex', resources: ['/Admin/<.*>'] }],
    [{ flavor: 'regex', resources: ['/<[A-Z]+|X>/<\\p{Lu}.*>'] }],
    [{ resources: ['Shop:Admin:*'] }, { resource: 'Shop:{segments}' }],
    [{ actions: ['Admin'] }, { routes: [{ path: '/*/**', action: '{1}' }] }],
  );
  const property = fc.asyncProperty(denies, fc.mixedCase(fc.constant('/admin/été')), async ([spec, mapping], path) => {
    const reason = denying(spec, { path: { lowercase: true }, ...mapping });
    expect(await reason({ path: encodeURI(path), principal: 'web' })).toBe('explicit_deny');
  });
  await fc.assert(property, { ...runs, numRuns: scaled(100) });
});

it('keeps letter case apart in a REST check under path.lowercase', () => {
  const engine = new Engine({ rootNamespace: 'default', mapping: { path: { lowercase: true } } });
  const deny = policy({ flavor: 'path', effect: 'deny', resources: ['/Admin/**'], actions: ['Read'] });
  runNow(engine.apply({ put: [policy(), deny], remove: [] }));
  const allowed = (resource: string, action: string) => engine.decide(check({ resource, action })).allowed;
  expect([allowed('/Admin', 'Read'), allowed('/admin', 'Read'), allowed('/Admin', 'read')]).toEqual([
    false,
    true,
    true,
  ]);
});

it.each(['/r/a/b', '/r/a%2Fb', '/r/a%252Fb', '/r/a%252fb', '/r/a/*'])(
  'lets a deny on %s hold for a doubly encoded slash',
  async (pattern) => {
    const reason = denying({ flavor: 'path', resources: [pattern] }, { path: { allow: ['doubleEncodedSlash'] } });
    for (const path of ['/r/a%252Fb', '/r/a%252fb', '/r/a%25%32%46b'])
      expect(await reason({ path })).toBe('explicit_deny');
    expect(await reason({ path: '/r/c%252Fd' })).toBe('allowed');
  },
);

it('allows no other spelling of a denied host', async () => {
  const denies = [
    equal('host', 'admin.example'),
    condition('host', 'StringMatchCondition', { matches: '^admin\\.example$' }),
    { targets: { hosts: ['admin.example'] } },
    { when: 'request.host == "admin.example"' },
  ];
  const port = fc.oneof(
    fc.constant(''),
    fc.string({ unit: fc.constantFrom(...'08x+-: '), maxLength: 8 }).map((text) => `:${text}`),
  );
  const property = fc.asyncProperty(
    fc.constantFrom(...denies),
    fc.mixedCase(fc.constant('admin.example')),
    fc.constantFrom('', '.', '..'),
    port,
    async (spec, ...parts) => {
      expect(await denying(spec)({ host: parts.join('') })).toBe('explicit_deny');
    },
  );
  await fc.assert(property, runs);
});

it('allows no other JSON shape of a denied claim', async () => {
  const { shaped } = fc.letrec<{ shaped: (value: unknown) => unknown }>((tie) => ({
    shaped: fc.oneof(
      fc.constant((value: unknown) => value),
      fc.constant((value: unknown) => String(value)),
      tie('shaped').map((inner) => (value: unknown) => [inner(value)]),
      tie('shaped').map((inner) => (value: unknown) => ['other', inner(value)]),
      fc.constant((value: unknown) => ({ [String(value)]: true })),
    ),
  }));
  const denies = fc.constantFrom<[Partial<PolicySpec>, unknown]>(
    [equal('claim.org.state', 'frozen'), 'frozen'],
    [equal('claim.org.state', '7'), 7],
    [condition('claim.org.state', 'StringMatchCondition', { matches: '^frozen$' }), 'frozen'],
    [condition('claim.org.state', 'BooleanCondition', { value: false }), false],
    [condition('claim.org.state', 'CIDRCondition', { cidr: '10.0.0.0/8' }), '10.1.2.3'],
  );
  const placed = fc.constantFrom<(state: unknown) => object>(
    (state) => ({ 'org.state': state }),
    (state) => ({ org: { state } }),
    (state) => ({ org: [{ state }] }),
  );
  const property = fc.asyncProperty(denies, shaped, placed, async ([spec, value], shape, place) => {
    expect(await denying(spec)({}, { claims: { ...place(shape(value)) } })).toBe('explicit_deny');
  });
  await fc.assert(property, runs);
});

it.each([
  [equal('claim.groups', 'temps'), { groups: ['temps', 'x'] }, true],
  [equal('claim.groups', 'temps'), { groups: ['staff'] }, false],
  [condition('claim.groups', 'StringMatchCondition', { matches: 'temps' }), { groups: ['staff'] }, false],
  [condition('claim.groups', 'StringMatchCondition', { matches: 'temps' }), { groups: ['a', 'temps'] }, true],
  [equal('claim.org.state', 'frozen'), { 'org.state': 'open', org: { state: 'frozen' } }, false],
  [equal('claim.kubernetes.io.namespace', 'shop'), { 'kubernetes.io': { namespace: 'shop' } }, true],
  [condition('claim.email_verified', 'BooleanCondition', { value: false }), { email_verified: 'false' }, true],
  [condition('claim.email_verified', 'BooleanCondition', { value: false }), { email_verified: 'true' }, false],
  [equal('claim.groups', 'temps'), {}, false],
])('judges %j on the claims %j as %s, on an allow and a deny alike', async (spec, claims, holds) => {
  expect(await reasonsUnder([policy(spec)])({}, { claims })).toBe(holds ? 'allowed' : 'no_match');
  expect(await denying(spec)({}, { claims })).toBe(holds ? 'explicit_deny' : 'allowed');
});

it('lets what cannot be judged fail on an allow and hold on a deny, in any combination', async () => {
  const request = { host: 'shop.example:x', path: '/?a=%ff' };
  const unjudgeable: Partial<PolicySpec>[] = [
    { targets: { hosts: ['shop.example'] } },
    { targets: { serviceAccounts: ['orders'], ports: [80] } },
    { targets: {} },
    { when: 'claims.missing == 1' },
    { when: '"a" in request.query' },
    { when: 'context.method' },
    { when: '1 +' },
    { notBefore: 'soon' },
    { expiresAt: '2001-01-01' },
    equal('host', 'shop.example'),
    equal('claim.level', '7'),
    condition('ip', 'CIDRCondition', { cidr: '10.0.0.0/8' }),
  ];
  const holding: Partial<PolicySpec> = { when: 'true', notBefore: '2001-01-01T00:00:00Z', ...equal('method', 'GET') };
  const property = fc.asyncProperty(fc.shuffledSubarray(unjudgeable, { minLength: 1, maxLength: 3 }), async (parts) => {
    const spec = Object.assign({}, holding, ...parts);
    expect(await reasonsUnder([policy(spec)])(request, { claims: { level: 7 } })).toBe('no_match');
    expect(await reasonsUnder([policy(), policy({ effect: 'deny', ...spec })])(request, { claims: { level: 7 } })).toBe(
      'explicit_deny',
    );
  });
  await fc.assert(property, runs);
  expect(await reasonsUnder([policy(holding)])(request)).toBe('allowed');
});
