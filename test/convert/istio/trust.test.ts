import { describe, expect, test } from 'vitest';
import { authentication, deployment, fromIstio, policy, selecting } from './mesh.ts';

const workloads = ['a', 'b', 'c'].map((name) => deployment(name));
const anyToken = { from: [{ source: { requestPrincipals: ['*'] } }] };
const noToken = { from: [{ source: { notRequestPrincipals: ['*'] } }] };
const trusting = (app: string, ...jwtRules: object[]) => authentication({ ...selecting(app), jwtRules }, { name: app });
const [one, two] = ['https://one.example', 'https://two.example'];

/** The accounts that a token gets into. */
async function reach(objects: object[], claims?: object): Promise<string> {
  const { lets, refusals, findings } = fromIstio([...workloads, ...objects]);
  expect([...refusals, ...findings()]).toEqual([]);
  const answers = ['a', 'b', 'c'].map(async (name) =>
    (await lets({ to: `shop/${name}`, claims: claims && { sub: 'ann', ...claims } })) ? name : '',
  );
  return (await Promise.all(answers)).join('');
}

describe.each([
  ['an ALLOW for each', ['a', 'b', 'c'].map((name) => policy({ ...selecting(name), rules: [anyToken] }, { name }))],
  ['an ALLOW for the namespace', [policy({ rules: [anyToken] })]],
  ['an ALLOW for the mesh', [policy({ rules: [anyToken] }, { namespace: 'istio-system' })]],
  ['a DENY for the namespace', [policy({ action: 'DENY', rules: [noToken] })]],
])('where %s requires a token', (_, policies) => {
  test("it has to be of the workload's own issuer", async () => {
    const mesh = [...policies, trusting('a', { issuer: one }), trusting('b', { issuer: two })];
    expect([await reach(mesh, { iss: one }), await reach(mesh, { iss: two }), await reach(mesh)]).toEqual([
      'a',
      'b',
      '',
    ]);
  });

  test("it has to be for the workload's own audience", async () => {
    const mesh = [...policies, ...['a', 'b'].map((name) => trusting(name, { issuer: one, audiences: [name] }))];
    const audiences = ['a', ['x', 'b'], ['a', 'b'], 'ab', undefined];
    const reached = await Promise.all(audiences.map((aud) => reach(mesh, { iss: one, ...(aud && { aud }) })));
    expect(reached).toEqual(['a', 'b', 'ab', '', '']);
  });

  test("the mesh's issuers count beside the workload's own", async () => {
    const everywhere = authentication({ jwtRules: [{ issuer: one }] }, { namespace: 'istio-system' });
    const mesh = [...policies, everywhere, trusting('b', { issuer: two })];
    expect([await reach(mesh, { iss: one }), await reach(mesh, { iss: two })]).toEqual(['abc', 'b']);
  });
});

test("an open workload turns away another issuer's token, as Istio does with a 401", async () => {
  const mesh = [trusting('a', { issuer: one })];
  expect([await reach(mesh), await reach(mesh, { iss: one }), await reach(mesh, { iss: two })]).toEqual([
    'abc',
    'abc',
    'bc',
  ]);
});

test('without a RequestAuthentication, no token opens an ALLOW, and each counts for a DENY', async () => {
  const allow = policy({ rules: [anyToken] });
  expect(await reach([allow], { iss: one })).toBe('');
  expect(fromIstio([allow]).warnings.join()).toContain('where no RequestAuthentication applies');
  expect(await reach([policy({ action: 'DENY', rules: [anyToken] })], { iss: one })).toBe('');
});

test('workloads of one account are refused if their issuers differ', () => {
  const shared = [deployment('a'), deployment('b', { account: 'a' }), trusting('a', { issuer: one })];
  expect(fromIstio([...shared, trusting('b', { issuer: one })]).refusals).toEqual([]);
  expect(fromIstio([...shared, trusting('b', { issuer: two })], { skip: true }).refusals.join()).toContain(
    'share the service account "a"',
  );
});

test.each([
  [[{ jwksUri: `${one}/keys` }], 'names no issuer'],
  [[{ issuer: one, fromCookies: ['session'] }], '"tokenFrom"'],
  [[{ issuer: one, fromHeaders: [{ name: 'x-token' }] }], '"tokenFrom"'],
  [[one, two].map((jwksUri) => ({ issuer: one, jwksUri })), 'has other keys'],
])('%j draws a warning', (jwtRules, warning) => {
  expect(fromIstio([...workloads, trusting('a', ...jwtRules)]).warnings.join()).toContain(warning);
});
