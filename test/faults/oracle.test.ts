import { describe, expect, it } from 'vitest';
import { startInstance } from './parts/instance.ts';
import { Oracle, type State } from './parts/oracle.ts';
import { worldInFile } from './parts/policy-file.ts';
import { Traffic } from './parts/traffic.ts';

const allowing = (...paths: string[]) => new Set(paths);

function oracleOf([first, ...later]: State[]) {
  const oracle = new Oracle(first!);
  for (const state of later) oracle.admit(state);
  return oracle;
}

describe('the oracle', () => {
  it.each<[string, State[], string[]]>([
    ['an allow that no state gives', [allowing('/a'), allowing('/b')], ['/c 200']],
    ['a denial that no state gives', [allowing('/a'), allowing('/a', '/b')], ['/a 403']],
    ['a revoked grant that comes back', [allowing('/a'), allowing()], ['/a 200', '/a 403', '/a 200']],
    ['half of a change', [allowing('/old'), allowing('/new')], ['/new 200', '/old 200']],
    ['an allow while not ready', ['unready'], ['/a 503', '/a 200']],
    ['a plain denial while not ready', ['unready'], ['/a 403']],
    ['a refusal once ready', ['unready', allowing('/a')], ['/a 503', '/a 200', '/a 503']],
    ['any other status', [allowing()], ['/a 500']],
  ])('counts %s as wrong', (_, states, answers) => {
    const oracle = oracleOf(states);
    const wrongSoFar = answers.map((answer) => {
      const [path, status] = answer.split(' ');
      oracle.asking(path!)(Number(status));
      return oracle.counts.wrong;
    });
    expect(wrongSoFar).toEqual([...answers.slice(1).map(() => 0), 1]);
  });

  it('takes an old answer only to a request that was sent before the instance was in step', () => {
    const oracle = oracleOf([allowing('/a'), allowing()]);
    const early = oracle.asking('/a');
    oracle.synced();
    early(200);
    oracle.asking('/a')(200);
    expect(oracle.counts).toEqual({ allowed: 1, denied: 0, refused: 0, wrong: 1 });
  });

  it('catches, through Envoy, an instance that lets everything through', async () => {
    const { world, args } = await worldInFile();
    const { grpc } = await startInstance({ args, config: { dryRun: true } });
    const traffic = await Traffic.start(world, { grpc });
    await traffic.stop();
    expect(world.oracle.counts.denied).toBe(0);
    expect(world.oracle.examples).toContain('/by-role/0 got 200, not 403');
  });
});
