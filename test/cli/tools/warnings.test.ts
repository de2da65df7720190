import { expect, it } from 'vitest';
import { ketogate } from '../../support/ketogate.ts';
import { manifestOf, policy, role } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';

const onPaths = { flavor: 'path', resources: ['/**'], actions: ['**'] } as const;
const config = {
  forwardAuth: { dialect: 'nginx' },
  mapping: { identity: [{ jwt: { issuer: 'https://id.example', audiences: ['shop'] } }, 'principal'] },
};
const cwd = scratchFolder({
  'config.json': config,
  'policies/ban.json': manifestOf(policy({ ...onPaths, id: 'ban', effect: 'deny', subjects: ['sandbox'] })),
  'policies/role.json': manifestOf(role({ id: 'sandbox', members: ['spiffe://cluster.local/ns/sandbox/sa/web'] })),
  'policies/small.json': manifestOf(policy({ ...onPaths, id: 'small', when: '"content-length" in request.headers' })),
  'admin.test.yaml': `tests:
    - { check: { subject: ken, resource: /admin, action: GET }, expect: denied }
    - { check: { subject: "**", resource: "/admin/**", action: GET }, expect: denied }
    - { request: { method: "*", path: /admin }, expect: denied }`,
});
const withConfig = ['--config', 'config.json'];
const onPolicies = [
  expect.stringMatching(/ban\.json:1.*subjects\[0\]: "sandbox" misses a workload that sends a token/),
  expect.stringMatching(/small\.json:1.*when: reads the header "content-length"/),
];
const linesOf = (text: string) => text.trimEnd().split('\n');

it('validate fails --strict on what does not suit the config, also in the members of a role', async () => {
  const { code, stdout } = await ketogate(['validate', 'policies', '--strict', ...withConfig], { cwd });
  expect([code, linesOf(stdout)]).toEqual([1, [...onPolicies, expect.stringContaining('0 errors, 2 warnings')]]);
});

it('test warns of each pattern in a case, and of what does not suit the config', async () => {
  const { stderr } = await ketogate(['test', 'admin.test.yaml', '--policies', 'policies', ...withConfig], { cwd });
  expect(linesOf(stderr)).toEqual([
    expect.stringContaining('warning: admin.test.yaml:3: the subject "**" is taken literally'),
    expect.stringContaining('warning: admin.test.yaml:3: the resource "/admin/**" is taken literally'),
    expect.stringContaining('warning: admin.test.yaml:4: the method "*" is taken literally'),
    ...onPolicies,
  ]);
});

it('check does so too', async () => {
  const { stderr } = await ketogate(['check', '--policies', 'policies', ...withConfig, 'user:*', '/a', 'GET'], { cwd });
  expect(linesOf(stderr)).toEqual([expect.stringContaining('the subject "user:*" is taken literally'), ...onPolicies]);
});
