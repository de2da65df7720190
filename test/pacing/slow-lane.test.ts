import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decideFairly } from '../../src/engine/fairness.ts';
import { SlowLane } from '../../src/pacing/slow-lane.ts';
import { check, engineWith, policy } from '../support/objects.ts';

/** Work that takes as long as it says, on a clock of the test's own. */
function clockwork() {
  let now = 0;
  const done: string[] = [];
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  function* job(name: string, ...steps: number[]) {
    for (const milliseconds of steps) yield void (now += milliseconds);
    done.push(name);
    return name;
  }
  return { job, done, now: () => now };
}

function holdTimers() {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
}

async function turns(count: number) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
}

test('however many jobs wait, a long step is followed by a rest as long as it overran', async () => {
  const { job, now } = clockwork();
  holdTimers();
  const lane = new SlowLane();
  const all = Promise.all(Array.from({ length: 20 }, (_, n) => lane.run(`queue-${n % 3}`, job('a', 20, 20))));
  for (let step = 1; step <= 40; step++) {
    await turns(10);
    vi.advanceTimersByTime(15);
    await turns(10);
    expect(now()).toBe(20 * step);
    vi.advanceTimersByTime(1);
  }
  expect(await all).toEqual(Array(20).fill('a'));
});

test('a rest lasts for several turns of the event loop, even if its time is up after one', async () => {
  const { job, now } = clockwork();
  holdTimers();
  void new SlowLane().run('shop', job('a', 20, 20));
  await turns(1);
  vi.advanceTimersByTime(100);
  await turns(2);
  expect(now()).toBe(20);
  await turns(1);
  expect(now()).toBe(40);
});

test('short jobs are done at once', () => {
  const { job, done } = clockwork();
  const lane = new SlowLane();
  for (const name of 'abc') void lane.run('shop', job(name, 1));
  expect(done).toEqual(['a', 'b', 'c']);
});

test('a flooded queue sheds its own work, and lets another go first', async () => {
  const { job, done } = clockwork();
  const lane = new SlowLane();
  const flood = Array.from({ length: 300 }, () => lane.run('flood', job('flood', 20)));
  expect(await lane.run('shop', job('shop', 20))).toBe('shop');
  expect(done.length).toBeLessThan(4);
  const results = await Promise.all(flood);
  expect(results.filter((result) => result === 'flood')).toHaveLength(101);
  expect(results.at(-1)).toBeUndefined();
});

test('a job with little patience is shed from behind those that have more', async () => {
  const { job, done } = clockwork();
  const lane = new SlowLane();
  const patient = Array.from({ length: 10 }, () => lane.run('shop', job('patient', 20)));
  expect(await lane.run('shop', job('hasty', 20), 50)).toBeUndefined();
  expect(done.length).toBeLessThan(4);
  expect(await Promise.all(patient)).toEqual(Array(10).fill('patient'));
});

test('a job that throws fails alone', async () => {
  const { job } = clockwork();
  const lane = new SlowLane();
  const broken = job('a', 1);
  broken.next = () => expect.unreachable('broken');
  await expect(lane.run('shop', broken)).rejects.toThrow('broken');
  expect(await lane.run('shop', job('b', 1))).toBe('b');
});

test('only a costly check takes the slow lane, where it gets the whole budget or is denied', async () => {
  const engine = engineWith([policy({ flavor: 'regex', resources: ['<.*[a-c]{1,50}>'] })]);
  const costly = check({ resource: 'a'.repeat(8000) });
  const full = { run: async () => undefined } as unknown as SlowLane;
  expect(decideFairly(engine, full, check({ resource: 'a' }))).toMatchObject({ reason: 'allowed' });
  expect(await decideFairly(engine, new SlowLane(), costly)).toMatchObject({ reason: 'allowed' });
  expect(await decideFairly(engine, full, costly)).toMatchObject({ allowed: false, reason: 'too_costly' });
});

test('lets go of shed work while its queue never empties', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const lane = new SlowLane();
  let flooded = true;
  function* whileFlooded() {
    while (flooded) yield;
  }
  const running = lane.run('tenant', whileFlooded());
  const shed = async () => {
    const steps = whileFlooded();
    await lane.run('tenant', steps, -1);
    return new WeakRef(steps);
  };
  const waiting: Promise<unknown>[] = [];
  const references = [];
  for (let n = 0; n < 20; n++) {
    const reference = shed();
    waiting.push(lane.run('tenant', whileFlooded()));
    references.push(await reference);
  }
  await new Promise(setImmediate);
  collectGarbage();
  const held = references.filter((reference) => reference.deref());

  flooded = false;
  await Promise.all([running, ...waiting]);
  expect(held).toHaveLength(0);
});
