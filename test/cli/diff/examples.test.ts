import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runNow } from '../../../src/pacing/steps.ts';
import { validate } from '../../../src/warnings/warnings.ts';
import { edited, looseObjects } from '../../analysis/brute-force.ts';
import { scaled } from '../../support/depth.ts';
import { manifestOf } from '../../support/objects.ts';
import { mappings, smallWorld, themeFor } from '../../support/small-world.ts';
import { unruly } from '../tools/shop.ts';
import { allow, commandsIn, project } from './project.ts';

/** Runs every example on both sides: as the command that is printed, and as a test case. Gives their number. */
async function confirmExamples({ cwd, diff, json, run }: ReturnType<typeof project>, ...flags: string[]) {
  const [{ stdout, stderr, code }, { gained, lost }] = [await diff(...flags), await json(...flags)];
  expect(code, stderr).not.toBe(2);
  const commands = await commandsIn(stdout);
  const items = [...gained, ...lost];
  expect(commands).toHaveLength(items.length);
  if (items.length === 0) return 0;
  for (const side of ['old.yaml', 'new.yaml']) {
    const verdicts = items.map((item) => (gained.includes(item) === (side === 'new.yaml') ? 'allowed' : 'denied'));
    for (const [at, command] of commands.entries()) {
      const answer = await run(command.with(command.indexOf('--policies') + 1, side));
      expect(answer.stdout, `${command.join(' ')}\n${answer.stderr}`).toBe(`${verdicts[at]}\n`);
    }
    const tests = items.map(({ example }, at) => ({ ...example, expect: verdicts[at] }));
    writeFileSync(join(cwd, 'cases.json'), JSON.stringify({ tests }));
    const tested = await run(['test', 'cases.json', '--policies', side, '-c', 'config.json']);
    expect(tested.code, tested.stdout + tested.stderr).toBe(0);
  }
  return items.length;
}

const unrelated = allow('unrelated', { subjects: ['nobody'] });

const settings = [['rest', 'default'], ['keto', 'default'], ...Object.keys(mappings).map((name) => ['proxy', name])];

it.each(settings)(
  'the examples of random changes show the difference by %s, under the mapping "%s"',
  async (via, mapping) => {
    const first = 1000 * settings.findIndex((each) => each.join() === `${via},${mapping}`);
    const wanted = scaled(10);
    let examples = 0;
    for (let seed = first; examples < wanted && seed < first + 100; seed++) {
      const world = smallWorld(seed, themeFor(mapping, seed));
      const before = looseObjects(world);
      const after = edited(world, edited(world, [...before, world.policy()])).filter(
        ({ spec }) => runNow(validate(spec)).errors.length === 0,
      );
      const config = { rootNamespace: 'root', mapping: mappings[mapping] };
      const files = project([...before.map(manifestOf), unrelated], [...after.map(manifestOf), unrelated], {
        'config.json': config,
      });
      examples += await confirmExamples(files, '-c', 'config.json', '--via', via);
    }
    expect(examples).toBeGreaterThanOrEqual(wanted);
  },
  120_000,
);

const odd = [
  "it's",
  '$(touch x) `a` $HOME !! \\',
  '-',
  '--help',
  '-c',
  '~',
  '*',
  '=a',
  'a=b',
  'a:',
  ' a ',
  '',
  'é😀',
  'a\nb\n',
  '\0',
  unruly,
];
const equals = (key: string, text: string) => ({
  conditions: { [key]: { type: 'StringEqualCondition', options: { equals: text } } },
});

it.each([
  ['rest', (text: string) => ({ flavor: 'exact', subjects: [text], resources: [text], actions: [text] })],
  ['rest', (text: string) => equals(text, text)],
  ['rest', (text: string) => ({ when: `${JSON.stringify(text)} in roles && subject == "user:a"` })],
  ['proxy', (text: string) => ({ when: `request.headers.x == ${JSON.stringify(text)}` })],
  [
    'proxy',
    (text: string) => ({
      conditions: {
        ...equals(`ext.${text}`, text).conditions,
        destinationIPAddress: { type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } },
      },
    }),
  ],
])('odd text survives the shell, by %s (%#)', async (via, specOf) => {
  const all = odd.map((text, at) => allow(`p${at}`, specOf(text)));
  const { stdout } = await project([], all).run('validate new.yaml');
  const after = all.filter((_, at) => !new RegExp(`^new.yaml:${2 * at + 1}:\\d+: error`, 'm').test(stdout));
  const files = project([unrelated], [unrelated, ...after], { 'config.json': {} });
  expect(await confirmExamples(files, '-c', 'config.json', '--via', via)).toBeGreaterThan(odd.length / 2);
});
