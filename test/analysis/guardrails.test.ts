import { describe, expect, it } from 'vitest';
import { questionOf } from '../../src/analysis/example.ts';
import { checkGuardrail, type Guardrail } from '../../src/analysis/guardrails.ts';
import { vias, type Scope } from '../../src/analysis/ways/way.ts';
import type { PolicySpec, Stored } from '../../src/policy/model.ts';
import { scope, setOf } from '../support/analysis.ts';
import { scaled } from '../support/depth.ts';
import { policy, role } from '../support/objects.ts';
import { mappings, smallWorld } from '../support/small-world.ts';
import { decide, looseObjects, questionsBy } from './brute-force.ts';

const inShop = (spec: Partial<PolicySpec>) => policy({ namespace: 'shop', flavor: 'path', ...spec });
const check = (
  objects: Stored[],
  guardrail: Partial<Guardrail>,
  { mapping, ...options }: Partial<Scope> & { mapping?: object } = {},
) =>
  checkGuardrail(
    setOf(objects, mapping),
    { kind: 'never', flavor: 'path', namespace: 'shop', ...guardrail },
    { ...scope, ...options },
  );
const kindOf = async (...args: Parameters<typeof check>) => (await check(...args)).kind;

it.each(vias)('is broken by no check of %s where it is said to hold', async (via) => {
  const tally = new Map<string, number>();
  for (let seed = 0; seed < scaled(100); seed++) {
    const world = smallWorld(seed);
    const mapping = via === 'proxy' ? mappings.tokens! : {};
    const objects = looseObjects(world);
    const { flavor, subjects, resources, actions, targets, when } = looseObjects(world)[0]!.spec as PolicySpec;
    const kind = world.pick(['never', 'always'] as const);
    const fields = { flavor, subjects, resources, actions, targets, when };
    const set = setOf(objects, mapping);
    const result = await checkGuardrail(set, { kind, namespace: 'shop', ...fields }, { ...scope, vias: [via] });
    tally.set(result.kind, (tally.get(result.kind) ?? 0) + 1);

    // The engine says which checks a guardrail is about, when it is given as the only policy.
    const selector = policy({ namespace: 'shop', effect: kind === 'never' ? 'deny' : 'allow', ...fields });
    const { engine } = setOf([selector, ...objects.filter(({ spec }) => spec.kind === 'AccessRole')], mapping).assembly;
    const breaks = async (question: Parameters<typeof decide>[1]) => {
      const { check, allowed } = await decide(set, { ...question, namespace: 'shop' });
      if (!check || engine.decide({ ...check, flavor: undefined }).policies.length === 0) return false;
      return result.kind === 'matches nothing'
        ? kind === 'never' || !check.groups?.length
        : kind === 'never'
          ? allowed
          : !allowed && !check.groups?.length;
    };
    if (result.kind === 'broken')
      expect(await breaks(questionOf(result.example, scope.from)), `seed ${seed}`).toBe(true);
    if (result.kind !== 'holds' && result.kind !== 'matches nothing') continue;
    for (const question of questionsBy(via, world, scaled(600, { least: 100 }), mapping)) {
      if (await breaks(question)) expect.fail(`seed ${seed}: ${JSON.stringify(question)}`);
    }
  }
  expect([...tally.keys()]).toEqual(expect.arrayContaining(['holds', 'broken']));
});

describe('never', () => {
  const onlyAdmins = { resources: ['/admin/**'], except: ['group:admins'] };
  const admins = inShop({ subjects: ['group:admins'], resources: ['/admin/**'] });

  it('names the allow that breaks it, with a likely example', async () => {
    const reports = inShop({ subjects: ['group:ops'], resources: ['/*/export'], actions: ['GET'] });
    expect(await kindOf([admins], onlyAdmins)).toBe('holds');
    expect(await check([admins, reports], onlyAdmins)).toEqual({
      kind: 'broken',
      policy: reports,
      example: {
        namespace: 'shop',
        groups: ['group:ops'],
        check: { subject: 'user:a', resource: '/admin/export', action: 'GET' },
      },
    });
  });

  it('is not excused by a role that is named like the group', async () => {
    expect(
      await kindOf([admins, role({ namespace: 'shop', id: 'group:admins', members: ['user:eve'] })], onlyAdmins),
    ).toBe('broken');
  });

  it("excuses a role's members while it grants, and under * only those of the root's role", async () => {
    const allow = inShop({ subjects: ['user:ann'] });
    const sre = (namespace: string, times = {}) => role({ namespace, id: 'sre', members: ['user:ann'], ...times });
    expect(await kindOf([allow, sre('shop')], { exceptRoles: ['sre'] })).toBe('holds');
    expect(await kindOf([allow, sre('shop', { expiresAt: '2040-01-01T00:00:00Z' })], { exceptRoles: ['sre'] })).toBe(
      'broken',
    );
    expect(await kindOf([allow, sre('shop')], { exceptRoles: ['sre'], namespace: '*' })).toBe('broken');
    expect(await kindOf([allow, sre('root')], { exceptRoles: ['sre'], namespace: '*' })).toBe('holds');
  });

  it('takes a list that is left out for everything: other resources than paths, and callers with no identity', async () => {
    expect(
      await kindOf([inShop({ flavor: 'exact', subjects: ['a'], resources: ['doc:1'], actions: ['drop'] })], {
        actions: ['drop'],
      }),
    ).toBe('broken');
    const open = inShop({ public: true, subjects: [] });
    const named = inShop({ effect: 'deny', when: 'request.principal != ""' });
    expect(await check([open, named], {})).toMatchObject({ kind: 'broken', example: { request: { path: '/' } } });
  });

  it('sees the other spellings of a path, as a deny does', async () => {
    const slash = inShop({ flavor: 'exact', subjects: ['web'], resources: ['/admin/'], actions: ['GET'] });
    expect(await kindOf([slash], { flavor: 'exact', resources: ['/admin'] }, { vias: ['rest'] })).toBe('holds');
    expect(await kindOf([slash], { flavor: 'exact', resources: ['/admin'] })).toBe('broken');
  });

  it("is not kept by a deny that another flavor's route does not see", async () => {
    const objects = [
      inShop({ flavor: 'glob', resources: ['**'] }),
      inShop({ effect: 'deny', resources: ['/admin/**'] }),
    ];
    expect(await kindOf(objects, onlyAdmins, { vias: ['rest', 'proxy'] })).toBe('holds');
    expect(await check(objects, onlyAdmins)).toMatchObject({ example: { check: { flavor: 'glob' } } });
  });

  it('is broken by a public route, and lists it as not covered where paths are renamed', async () => {
    const routes = [{ path: '/admin/ping', public: true }];
    expect(await check([admins], onlyAdmins, { mapping: { routes } })).toMatchObject({
      kind: 'broken',
      policy: undefined,
      example: { request: { path: '/admin/ping' } },
    });
    expect(await check([admins], onlyAdmins, { mapping: { routes, resource: 'a:{segments}' } })).toEqual({
      kind: 'holds',
      uncovered: ['/admin/ping'],
    });
  });

  it('can say that only admins call some tools', async () => {
    const options = {
      vias: ['proxy'] as const,
      mapping: { ...mappings.tokens, routes: [{ path: '/mcp', body: 'mcp' }] },
    };
    const guardrail = { resources: ['/mcp/tools/delete_*'], except: ['group:admins'] };
    const tools = (group: string, names: string) =>
      inShop({ subjects: [group], resources: [`/mcp/tools/${names}`], actions: ['tools/call'] });
    const everything = tools('group:admins', '*');
    expect(await kindOf([everything, tools('group:developers', '{search,get_*}')], guardrail, options)).toBe('holds');
    expect(await check([everything, tools('group:developers', '*_issue')], guardrail, options)).toMatchObject({
      example: { groups: ['group:developers'], request: { path: '/mcp', body: { params: { name: 'delete_issue' } } } },
    });
  });

  it('does not hold on what it cannot decide, cannot read, or that matches nothing', async () => {
    expect(await kindOf([inShop({ when: 'subject.size() * 2 == 7' })], {})).toBe('undecided');
    expect(await check([], { resources: ['admin'] })).toEqual({
      kind: 'invalid',
      problems: [expect.stringContaining('does not start with "/"')],
    });
    expect(await kindOf([], { when: 'action == "GET"', actions: ['PUT'] })).toBe('matches nothing');
  });
});

describe('always', () => {
  const probes = { kind: 'always' as const, subjects: ['prober'], resources: ['/healthz'], actions: ['GET'] };
  const allow = inShop({ resources: ['/healthz'] });
  const notKeto = { vias: ['rest', 'proxy'] as const };

  it('holds whatever a group is denied, and names the deny that breaks it', async () => {
    expect(await kindOf([allow, inShop({ effect: 'deny', subjects: ['group:banned'] })], probes, notKeto)).toBe(
      'holds',
    );
    const freeze = inShop({ effect: 'deny', notBefore: '2040-01-01T00:00:00Z' });
    expect(await check([allow, freeze], probes, notKeto)).toMatchObject({
      policy: freeze,
      example: { at: '2040-01-01T00:00:00Z' },
    });
  });

  it('is broken by a check that no allow covers', async () => {
    expect(await check([inShop({ targets: { ports: [80] } })], probes, notKeto)).toMatchObject({
      kind: 'broken',
      policy: undefined,
    });
  });
});
