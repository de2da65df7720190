import { expect, it } from 'vitest';
import { diffOf } from '../support/analysis.ts';
import { policy } from '../support/objects.ts';

const options = { vias: ['proxy'], hasConfig: false } as const;
const everything = policy({ flavor: 'glob', subjects: ['**'], resources: ['**'], actions: ['**'] });
const like = (fields: object) => policy({ ...everything.spec, id: 'changed', ...fields });

it.each([
  ['an allow on a JSON body', [], [like({ when: 'request.body.amount < 100' })]],
  ['an allow on an argument', [], [like({ when: 'mcp.arguments.repo == "a"' })]],
  ['an allow on tools', [], [like({ actions: ['tools/*'] })]],
  [
    'a loosened deny on a tool',
    [everything, like({ effect: 'deny', when: 'mcp.name in ["drop", "delete"]' })],
    [everything, like({ effect: 'deny', when: 'mcp.name == "drop"' })],
  ],
])('without a config, %s is undecided, and the answer asks for the config', async (_, before, after) => {
  const { gained, undecided } = await diffOf(before, after, options);
  expect(gained).toEqual([]);
  expect(undecided).toMatchObject([{ direction: 'gained', why: expect.stringContaining('--config') }]);
});

it('without a config, a renamed policy on tools is still proved to change nothing', async () => {
  const fields = { actions: ['tools/call'], when: 'mcp.name == "search"' };
  const { gained, lost, undecided } = await diffOf(
    [like(fields)],
    [like({ ...fields, id: 'other', resources: ['**', '/a'] })],
    options,
  );
  expect([...gained, ...lost, ...undecided]).toEqual([]);
});
