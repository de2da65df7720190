import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { fitsKubectlApply } from '../../src/convert/output.ts';
import { parseManifest } from '../../src/policy/manifest.ts';
import type { PolicySpec } from '../../src/policy/model.ts';
import { Tally } from '../../src/rollout/log/tally.ts';
import { Needs } from '../../src/rollout/suggest/needs.ts';
import { writeSuggestion } from '../../src/rollout/suggest/output.ts';
import { causeToSkip } from '../../src/rollout/suggest/select.ts';
import { suggestPolicies } from '../../src/rollout/suggest/suggestions.ts';
import { scaled } from '../support/depth.ts';
import { ketogate } from '../support/ketogate.ts';
import { policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { line, orders, parsed, replayerWith, web } from './logs.ts';

function suggest(lines: object[], { exact = false, minCount = 1, fold = undefined as number | undefined } = {}) {
  const [needs, tally] = [new Needs({ exact }), new Tally()];
  tally.lines = lines.length;
  for (const decision of lines.map(line).map(parsed)) {
    const cause = causeToSkip(decision, { rest: true }) ?? (needs.add(decision) ? undefined : 'no room');
    if (cause) tally.skip(cause);
  }
  const yaml = [...suggestPolicies(needs.services, { minCount, fold }, tally)]
    .map((one) => writeSuggestion(one, 'root'))
    .join('');
  // As kubectl reads it.
  const objects = parseAllDocuments(yaml, { version: '1.1' }).map((document) => {
    const manifest = parseManifest(document.toJS());
    if (!manifest.ok) throw new Error(yaml);
    return policy({ ...(manifest.value.spec as PolicySpec), namespace: manifest.value.namespace! });
  });
  return { yaml, objects, specs: objects.map(({ spec }) => spec), summary: tally.describe() };
}

const listsOf = (lines: object[]) =>
  suggest(lines).specs.map(({ subjects, actions, resources }) => [subjects, actions, resources].join(' '));

test.each([
  ['/orders/42', '/orders/*'],
  ['/orders/42/', '/orders/*'],
  ['/a/3f2b8c1e-9d4a-4b6f-8a7e-1c2d3e4f5a6b/b/7', '/a/*/b/*'],
  ['/blobs/9f86d081884c7d65', '/blobs/*'],
  ['/42/7', '/42/*'],
  ['//42', '//42'],
  ['/v2/deadbeef/a1/42.json', '/v2/deadbeef/a1/42.json'],
  ['/', '/'],
  ['/**', '/\\*\\*'],
  ['/{a,b}', '/\\{a\\,b\\}'],
  ['orders:42', 'orders:42'],
])('%s is written as %s', (resource, pattern) => {
  expect(suggest([{ resource }]).specs).toMatchObject([{ resources: [pattern] }]);
});

test('--exact keeps the ids', () => {
  expect(suggest([{ resource: '/orders/42' }], { exact: true }).specs).toMatchObject([{ resources: ['/orders/42'] }]);
});

test('paths share a policy only with the same methods, and subjects only with the same needs', () => {
  const reads = (subject: string) => ['/a', '/b'].map((resource) => ({ subject, resource }));
  const lines = [...reads('ann'), ...reads('bob'), ...reads('cy'), { subject: 'cy', resource: '/b', action: 'PUT' }];
  expect(listsOf(lines)).toEqual(['ann,bob GET /a,/b', 'cy GET,PUT /b', 'cy GET /a']);
});

test.each([
  [{}, { serviceAccounts: ['orders'] }],
  [{ host: 'a.example' }, { serviceAccounts: ['orders'] }],
  [{ destination: undefined, host: 'a.example', entryPoint: 'forward_auth' }, { hosts: ['a.example'] }],
  [{ destination: 'spiffe://other/form', host: 'a.example' }, undefined],
  [{ destination: undefined }, undefined],
])('a line with %j gives the targets %j', (fields, targets) => {
  const { specs, yaml } = suggest([fields]);
  expect(specs.map((spec) => spec.targets)).toEqual([targets]);
  expect(yaml.includes('has no targets')).toBe(targets === undefined);
});

test.each([
  [{ reason: 'allowed' }, 'allowed'],
  [{ reason: 'explicit_deny' }, 'denied by a policy'],
  [{ reason: 'too_costly' }, 'too costly'],
  [{ reason: 'no_identity', anonymous: true }, 'refused'],
  [{ reason: 'bad_path' }, 'refused'],
  [{ resource: `/${'a'.repeat(1023)}…` }, 'with a cut text'],
  [{ destination: `${'a'.repeat(1024)}…` }, 'with a cut text'],
  [{ groups: ['…'] }, 'with a cut text'],
  [{ destination: undefined, host: '*.example' }, 'that no valid policy can name'],
  [{ destination: orders.replace(/orders$/, 'Not_An_Account') }, 'that no valid policy can name'],
  [{ subject: 'half \ud800' }, 'that no valid policy can name'],
  [{ entryPoint: 'rest', flavor: 'exact', resource: '*' }, 'that no valid policy can name'],
])('case %# is skipped, and counted under its cause', (fields, cause) => {
  expect(suggest([fields])).toMatchObject({ yaml: '', summary: `used 0 of 1 lines, skipped 1 (1 ${cause})` });
});

test('--min-count counts a path with all its ids', () => {
  const { specs, summary } = suggest([{ resource: '/a/1' }, { resource: '/a/2' }, { resource: '/b' }], { minCount: 2 });
  expect(specs).toMatchObject([{ resources: ['/a/*'] }]);
  expect(summary).toBe('used 2 of 3 lines, skipped 1 (1 rarer than --min-count)');
});

test.each([
  [{ subject: 'user:maria', resource: '/users/7' }, ["other users' ids"]],
  [{ subject: 'user:maria', resource: '/users/me' }, []],
  [{ resource: '/users/7' }, []],
  [{ namespace: 'root' }, ['root namespace']],
])('the comment for %j warns of %j', (fields, warnings) => {
  expect(suggest([fields]).yaml.match(/^# Warning.*/gm) ?? []).toEqual(
    warnings.map((text) => expect.stringContaining(text)),
  );
});

const times = (count: number, fields: object) => Array<object>(count).fill(fields);
const warningsFor = (lines: object[]) => suggest(lines).yaml.match(/^# Warning.*/gm) ?? [];

test("one rogue call in a busy caller's policy shows in the counts, and draws a warning", () => {
  const { yaml, specs } = suggest([{ subject: 'rogue' }, ...times(40, {}), ...times(20, { subject: 'job' })]);
  expect(specs).toHaveLength(1);
  expect(yaml).toContain(`#   40 by "${web}"\n#   20 by "job"\n#   1 by "rogue"\n`);
  expect(yaml.match(/^# Warning.*/gm)).toEqual([
    `# Warning: a rare subject may be an intruder: "rogue" (1 request); this service's busiest subject made 40 requests`,
  ]);
});

test.each([
  ['a rare subject with a policy of its own', [...times(40, {}), { subject: 'rogue', resource: '/x' }], '"rogue" (1'],
  ["a busy caller's rare path", [...times(100, {}), { resource: '/admin' }], '"GET" on "/admin" (1'],
  ["a busy caller's rare method", [...times(100, {}), { action: 'DELETE' }], '"DELETE" on "/orders" (1'],
])('%s draws a warning', (_, lines, text) => {
  expect(warningsFor(lines)).toEqual([expect.stringContaining(text)]);
});

test('the only caller of a quiet service is not rare', () => {
  expect(warningsFor([...times(200, {}), { subject: 'job', destination: web }])).toEqual([]);
});

describe('--fold', () => {
  const files = (count: number, fields = {}) =>
    Array.from({ length: count }, (_, at) => ({ resource: `/static/f${at}.js`, ...fields }));
  const resourcesOf = (lines: object[], options = {}) =>
    suggest(lines, { fold: 3, ...options }).specs.flatMap(({ resources }) => resources);

  test('writes a wildcard for the files of a folder, with a warning and every request counted', () => {
    const { yaml, specs } = suggest([...files(44), ...files(2), { resource: '/static/img/a.png' }], { fold: 44 });
    expect(specs).toMatchObject([{ resources: ['/static/*', '/static/img/a.png'] }]);
    expect(yaml).toContain('# 47 requests');
    expect(yaml).toContain('# Warning: --fold wrote "/static/*" for 44 paths');
  });

  test('keeps the ids of the folder, and takes in a wildcard for an id', () => {
    const lines = ['/a/1/x', '/a/2/y', '/a/3/4'].map((resource) => ({ resource }));
    expect(resourcesOf(lines)).toEqual(['/a/*/*']);
  });

  test.each([
    ['too few paths, however often', [...files(2), ...files(2)]],
    ["several subjects' paths", files(3).map((file, at) => ({ ...file, subject: `s${at}` }))],
    ['paths with different methods', files(3).map((file, at) => ({ ...file, action: at ? 'GET' : 'PUT' }))],
    ['first segments', ['/a', '/b', '/c'].map((resource) => ({ resource }))],
    ['resources that are no paths', ['a/a', 'a/b', 'a/c'].map((resource) => ({ resource }))],
  ])('leaves %s as they are', (_, lines) => {
    expect(resourcesOf(lines).join()).not.toContain('*');
  });

  test('does not count what --min-count leaves out', () => {
    expect(resourcesOf([...files(9), ...files(1)], { minCount: 2 })).toEqual(['/static/f0.js']);
  });
});

test('a name stays with its content, so a later suggestion replaces no other policy', () => {
  const nameFor = (fields: object) => suggest([fields]).specs[0]!.id;
  expect(nameFor({ resource: '/a/1' })).toMatch(/^web-get-orders-[\da-f]{12}$/);
  expect(nameFor({ resource: '/a/2', time: '2028-01-01T00:00:00Z' })).toBe(nameFor({ resource: '/a/1' }));
  expect(nameFor({ resource: '/b' })).not.toBe(nameFor({ resource: '/a/1' }));
});

test('a list that is too long for kubectl is split', () => {
  const lines = Array.from({ length: 300 }, (_, at) => ({ resource: `/${String(at).padEnd(1000, '&')}` }));
  const { specs } = suggest(lines);
  expect(specs.every(fitsKubectlApply)).toBe(true);
  expect(specs.flatMap(({ resources }) => resources).sort()).toEqual(lines.map(({ resource }) => resource).sort());
});

test('past its limit on memory it takes no new need, and still counts the known ones', () => {
  const needs = new Needs({ exact: false });
  const first = parsed(line());
  let added = 0;
  while (needs.add({ ...first, resource: `/${String(added).padEnd(1000, 'x')}` })) added++;
  expect(added).toBeGreaterThan(5000);
  expect(needs.add({ ...first, resource: `/${'0'.padEnd(1000, 'x')}` })).toBe(true);
});

describe('for any log', () => {
  const pieces = [
    ...[
      'a',
      'b',
      '7',
      '*',
      '**',
      '?',
      '{a,b}',
      '{id}',
      '[a-z]',
      '\\',
      '<.*>',
      '>',
      '(a|b)',
      '.+',
      '^',
      '$',
      ':',
      ':id',
    ],
    ...[
      '%41',
      '%2F',
      ' ',
      ', ',
      '#x',
      '\n',
      '\r',
      '\u0085',
      '\u2028',
      '\0',
      '"',
      "'",
      'e\u0301',
      '权',
      '😀',
      'no',
      '..',
      '---',
    ],
  ];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 3 }).map((parts) => parts.join(''));
  const path = fc
    .array(fc.oneof(text, fc.constantFrom('a', '7', '42')), { minLength: 1, maxLength: 3 })
    .map((parts) => `/${parts.join('/')}`);
  const fields = {
    namespace: fc.constantFrom('shop', 'blog'),
    destination: fc.constantFrom(orders, web),
    subject: fc.oneof(fc.constantFrom(web, 'user:a'), text),
    action: fc.oneof({ arbitrary: fc.constantFrom('GET', 'PUT'), weight: 4 }, { arbitrary: text, weight: 1 }),
    resource: fc.oneof({ arbitrary: path, weight: 4 }, { arbitrary: text, weight: 1 }),
  };
  const request = fc.record(fields);
  type Request = typeof request extends fc.Arbitrary<infer Value> ? Value : never;
  const logs = fc.array(request, { minLength: 1, maxLength: 8 });

  /** The documented generalisation: any segment for an id after the first, and one trailing slash. */
  function covers(seen: Request, asked: Request, exact: boolean): boolean {
    if ((['namespace', 'destination', 'subject', 'action'] as const).some((key) => seen[key] !== asked[key]))
      return false;
    if (!seen.resource.startsWith('/')) return seen.resource === asked.resource;
    if (asked.resource === '') return false;
    const [one, other] = [seen, asked].map(({ resource }) => resource.replace(/\/$/, '').split('/'));
    const isId = (at: number) => !exact && /^\d+$/.test(one![at]!) && one!.slice(0, at).some(Boolean);
    return one!.length === other!.length && one!.every((segment, at) => segment === other![at] || isId(at));
  }

  test('the policies allow every used line, and nothing beyond the generalisation', () => {
    let used = 0;
    const property = fc.property(logs, fc.array(request, { maxLength: 3 }), fc.boolean(), (lines, others, exact) => {
      const { objects, yaml } = suggest(lines, { exact });
      const replay = replayerWith(objects);
      const allows = (asked: Request) => replay(line(asked))!.reason === 'allowed';
      const usedLines = lines.filter((one) => suggest([one], { exact }).yaml !== '');
      used += usedLines.length / lines.length;
      for (const seen of usedLines) expect(allows(seen), yaml).toBe(true);
      const mixed = lines.flatMap((seen) =>
        [...lines, ...others].flatMap((other) =>
          Object.keys(fields).map((key) => ({ ...seen, [key]: other[key as keyof Request] })),
        ),
      );
      const longer = lines.flatMap((seen) =>
        ['/a', 'a', '//'].map((end) => ({ ...seen, resource: seen.resource + end })),
      );
      const tooWide = [...mixed, ...longer].filter(
        (asked) => allows(asked) && !usedLines.some((seen) => covers(seen, asked, exact)),
      );
      expect(tooWide, yaml).toEqual([]);
      for (const comment of yaml.match(/^#.*/gm) ?? []) expect(comment).toMatch(/^[ -~]+$/);
    });
    fc.assert(property, { seed: 18, numRuns: scaled(60) });
    expect(used / scaled(60)).toBeGreaterThan(0.9);
  });

  test('the order of the lines makes no difference', () => {
    const property = fc.property(logs, (lines) => suggest(lines.toReversed()).yaml === suggest(lines).yaml);
    fc.assert(property, { seed: 18, numRuns: scaled(40) });
  });

  test('the policies pass validate --strict', async () => {
    const flavor = fc.constantFrom(undefined, 'exact', 'glob', 'regex', 'path');
    const overRest = fc.record({ ...fields, entryPoint: fc.constant('rest'), flavor });
    const { yaml } = suggest(fc.sample(fc.oneof(request, overRest), { seed: 18, numRuns: scaled(500) }));
    const { code, stdout } = await ketogate(['validate', '--strict', scratchFolder({ 'suggested.yaml': yaml })]);
    expect(stdout).toMatch(/^\d+ policies .*: 0 errors, 0 warnings\n$/);
    expect(parseInt(stdout)).toBeGreaterThanOrEqual(scaled(100));
    expect(code).toBe(0);
  });
});
