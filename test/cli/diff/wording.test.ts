import { describe, expect, it } from 'vitest';
import { unruly } from '../tools/shop.ts';
import { allow, deny, project, role } from './project.ts';

const network = (cidr: string) => ({ conditions: { ip: { type: 'CIDRCondition', options: { cidr } } } });
const wiki = allow('wiki', { subjects: ['**'], resources: ['/wiki/**'], actions: ['**'] });
const ban = deny('ban', { subjects: ['banned'], resources: ['/**'], actions: ['**'] });
const forOps = allow('a', { subjects: ['ops'] });
const users = (count: number) => Array.from({ length: count }, (_, at) => `user:${at}`);

it.each<[string, object[], object[], string[]]>([
  [
    'a new member',
    [forOps, role('ops', ['user:a'])],
    [forOps, role('ops', ['user:a', 'group:g'])],
    ['group:g, now in the role ops, can GET /a', 'because the role shop/ops (new.yaml:3) now has the member group:g'],
  ],
  [
    'a deleted role',
    [forOps, role('ops', users(9))],
    [forOps],
    [
      'user:0, user:1, user:2, user:3, user:4 and 4 more, no longer in the role ops, can no longer GET /a',
      'because the role shop/ops (old.yaml:3) was deleted',
    ],
  ],
  [
    'a subject and an action removed at once',
    [allow('a', { subjects: ['user:a', 'user:b'], actions: ['GET', 'PUT', 'DELETE'] })],
    [allow('a', { actions: ['GET', 'PUT'] })],
    [
      'user:b can no longer GET, PUT or DELETE /a',
      'user:a can no longer DELETE /a',
      'because this policy no longer has the subject user:b, and no longer has the action DELETE',
    ],
  ],
  [
    'a narrower pattern',
    [allow('a', { resources: ['/a/**'] })],
    [allow('a', { resources: ['/a/*'] })],
    ['user:a can no longer always GET /a/**', 'because this policy now has the resource /a/* in place of /a/**'],
  ],
  [
    'a wider range',
    [allow('a', network('10.1.0.0/16'))],
    [allow('a', network('10.0.0.0/8'))],
    [
      'user:a can GET /a',
      'only if ip is in 10.0.0.0/8',
      'because this policy now requires that ip is in 10.0.0.0/8, and no longer that ip is in 10.1.0.0/16',
    ],
  ],
  [
    'a dropped when',
    [allow('a', { when: 'claims.acr == "mfa"', targets: { ports: [80, 81] } })],
    [allow('a', { targets: { ports: [80, 81] } })],
    [
      'user:a can GET /a',
      'only if the port is 80 or 81',
      'because this policy no longer has when: claims.acr == "mfa"',
    ],
  ],
  [
    'the end of a dry-run',
    [allow('a', { dryRun: true })],
    [allow('a')],
    ['user:a can GET /a', 'because this policy is no longer in dry-run'],
  ],
  [
    'a public policy in the root',
    [],
    [allow('a', { public: true, subjects: [] }, { namespace: 'root' })],
    [
      'anyone, even without an identity, can GET /a',
      'in every namespace, since this is a root policy',
      'because this policy is new',
    ],
  ],
  [
    'a deleted deny',
    [wiki, deny('drafts', { subjects: ['**'], resources: ['/wiki/drafts/**'] })],
    [wiki],
    [
      'any subject can GET /wiki/drafts/**, where a deny stopped that before',
      'because the deny shop/drafts (old.yaml:3) was deleted',
      'the deny shop/drafts said: nobody may GET /wiki/drafts/**',
    ],
  ],
  [
    'a deny that is wider than the allow',
    [allow('a')],
    [allow('a'), deny('all', { subjects: ['user:*'], resources: ['/**'], actions: ['**'] })],
    [
      'user:a can no longer GET /a, where a deny now stops that',
      'because the deny shop/all (new.yaml:3) is new',
      'the deny shop/all says: user:* may not take any action on /**',
    ],
  ],
  [
    'a lifted ban',
    [wiki, ban, role('banned', ['user:a', 'user:b'])],
    [wiki, ban, role('banned', ['user:a'])],
    [
      'user:b, no longer in the role banned, can take any action on /wiki/**, where a deny stopped that before',
      'because the role shop/banned (new.yaml:5) no longer has the member user:b',
      'the deny shop/ban said: banned may not take any action on /**',
    ],
  ],
])('words %s', async (_, before, after, lines) => {
  const { stdout } = await project(before, after).diff('--root-namespace', 'root');
  expect([...stdout.matchAll(/^ {4}(?!for example)(.*)$/gm)].map(([, line]) => line)).toEqual(lines);
});

describe("a policy's text", () => {
  const texts = [
    unruly,
    '@team',
    '<img src=x>',
    '`a` ``` b',
    'a|b',
    '[a](//b)',
    '**a**',
    'a\n# b',
    '::error::a',
    'a\u200bb',
  ];
  const after = texts.map((text, at) =>
    allow(`p${at}`, {
      id: `MARK${text}`,
      flavor: 'exact',
      subjects: [text],
      resources: [`MARK${text}`],
      actions: [`${text}MARK`],
    }),
  );
  const { diff } = project([], after);

  it('cannot drive a terminal, hide a character, or start a line as a CI command does', async () => {
    const { stdout } = await diff();
    expect(stdout).toContain('10 gains');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{C}/u);
    expect(stdout).not.toMatch(/^\s*(::|#)/m);
  });

  it('stands only in code, in Markdown', async () => {
    const { stdout } = await diff('--format', 'markdown');
    const prose = stdout
      .replace(/^ {2}(`{3,})sh\n {2}ketogate .*\n {2}\1$/gm, '')
      .replace(/(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/g, '');
    expect(prose).toContain('10 gains');
    expect(prose).not.toMatch(/MARK|[@<|[`]/);
  });
});

it('keeps Markdown within the size of a comment, and counts what it leaves out', async () => {
  const after = users(60).map((_, at) => allow(`p${at}`, { resources: [`/${at}${'a'.repeat(250)}`] }));
  const { stdout } = await project([], after).diff('--format', 'markdown');
  const [shown, rest] = [stdout.match(/^\*\*Policy/gm)!.length, Number(/And (\d+) more/.exec(stdout)![1])];
  expect([shown + rest, stdout.length < 20_000]).toEqual([60, true]);
});

it('writes Markdown with the example in words too', async () => {
  const { diff } = project([forOps], [forOps, role('ops', ['group:g'])]);
  const { stdout } = await diff('--format', 'markdown');
  expect(stdout).toMatch(/^## Access: 1 gain, 0 losses, nothing undecided\n/);
  expect(stdout).toContain('- for example, `GET` `/a` by `user:a` in `group:g`:\n  ```sh\n  ketogate check ');
});
