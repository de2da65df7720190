import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { spiffe, startEnvoy, type Envoy, type EnvoyOptions } from '../../e2e/parts/envoy.ts';
import { eventually } from '../../support/wait.ts';
import { report } from './totals.ts';
import { caller, type World } from './world.ts';

const clients = 4;
/** Leaves a small machine some time for the parts under test. */
const pauseMilliseconds = 10;

/** Asks for a world's paths in turn through real Envoy, and gives every answer to its oracle. */
export class Traffic {
  readonly envoy: Envoy;
  private readonly world: World;
  private readonly loops: Promise<void>[];
  private running = true;
  private sent = 0;
  private answered = 0;

  static async start(world: World, options: EnvoyOptions) {
    return new Traffic(world, await startEnvoy({ destination: spiffe(world.namespace, 'backend'), ...options }));
  }

  private constructor(world: World, envoy: Envoy) {
    this.world = world;
    this.envoy = envoy;
    this.loops = Array.from({ length: clients }, () => this.keepAsking());
  }

  /** Waits until every path has been asked for again, several times. */
  async flows() {
    const enough = this.sent + 3 * this.world.paths.length;
    await eventually(() => expect(this.answered).toBeGreaterThan(enough));
  }

  /** Ends after one more round of all paths. */
  async stop() {
    if (!this.running) return;
    await this.flows().finally(() => (this.running = false));
    await Promise.all(this.loops);
    await this.envoy.stop();
  }

  private async keepAsking() {
    while (this.running) {
      const { paths, oracle } = this.world;
      const path = paths[this.sent++ % paths.length]!;
      const judge = oracle.asking(path);
      judge(
        await this.envoy.request(path, { as: caller }).then(
          ({ status, backend }) => (backend ? 200 : status),
          (error) => error.message,
        ),
      );
      this.answered++;
      await sleep(pauseMilliseconds);
    }
  }
}

/** Keeps traffic flowing until the test ends, and then fails the test if any answer was wrong. */
export async function judgedTraffic(world: World, options: EnvoyOptions): Promise<Traffic> {
  const traffic = await Traffic.start(world, options);
  onTestFinished(async ({ task }) => {
    await traffic.stop();
    const { counts, examples } = world.oracle;
    report(task.name, counts);
    expect(examples, `${counts.wrong} wrong answers`).toEqual([]);
    expect(Math.min(counts.allowed, counts.denied), 'the rarer of allowed and denied').toBeGreaterThan(0);
  });
  await traffic.flows();
  return traffic;
}
