import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { mustRun, run } from '../support/process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { mebibytes } from './parts/form.ts';
import { startInstance, type Instance } from './parts/instance.ts';
import { worldInFile } from './parts/policy-file.ts';
import { judgedTraffic } from './parts/traffic.ts';
import { World } from './parts/world.ts';

interface Disk {
  name: string;
  error: string;
  mount?(folder: string): Promise<void>;
  /** Gives what makes room again. */
  fill(folder: string, instance: Instance): Promise<() => unknown>;
}

const tmpfs = (folder: string) => ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', folder];

const smallDisk: Disk = {
  name: 'a full disk',
  error: 'ENOSPC',
  async mount(folder) {
    await mustRun('mount', tmpfs(folder));
    onTestFinished(async () => void (await mustRun('umount', ['--lazy', folder])));
  },
  async fill(folder) {
    const filler = join(folder, 'filler');
    expect(() => writeFileSync(filler, Buffer.alloc(2 * mebibytes))).toThrow('ENOSPC');
    return () => rmSync(filler);
  },
};

/** Needs no privilege. The limit is large enough for the lock, so a manifest is cut off as it is written. */
const sizeLimit: Disk = {
  name: 'a limit on the size of files',
  error: 'EFBIG',
  async fill(_, { child }) {
    const limit = (bytes: string) => mustRun('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
    await limit('150');
    return () => limit('unlimited');
  },
};

async function mayMount() {
  const folder = scratchFolder();
  return (await run('mount', tmpfs(folder))).code === 0 && (await run('umount', [folder])).code === 0;
}

const disks = (await mayMount()) ? [smallDisk, sizeLimit] : [sizeLimit];

it.each(disks.map((disk) => [disk.name, disk] as const))('refuses writes on %s, and loses nothing', async (_, disk) => {
  const root = scratchFolder();
  await disk.mount?.(root);
  const folder = join(root, 'store');
  const config = { dsn: `file:${folder}` };
  const world = new World();
  const instance = await startInstance({ config });
  const traffic = await judgedTraffic(world, { grpc: instance.grpc });
  await world.change(instance.write);
  await instance.equals(world);

  const before = readdirSync(folder);
  const makeRoom = await disk.fill(root, instance);
  // Had they come into force, the oracle would not know their answers.
  const refused = new World().nextSteps().filter(({ object }) => object.spec.id.startsWith('allow'));
  for (const { object } of refused) {
    const spec = { ...object.spec, resources: ['/grant/2'] };
    const answer = await instance.send({ verb: 'put', object: { ...object, spec } });
    expect(answer).toEqual({ status: 503, text: expect.stringContaining(disk.error) });
  }
  await traffic.flows();
  expect(readdirSync(folder)).toEqual(before);
  await (await startInstance({ config })).equals(world);

  await makeRoom();
  await instance.recovers(world, () => world.change(instance.write));
});

const within = (text: string, word: string) => text.slice(0, text.indexOf(word) + word.length - 1);

it.each<[string, 'json' | 'yaml', (whole: string) => string[]]>([
  ['JSON', 'json', (whole) => [whole.slice(0, whole.length / 2), whole.slice(0, whole.lastIndexOf(']')), '']],
  // The first of these is valid YAML that holds every allow and no deny.
  ['YAML', 'yaml', (whole) => [within(whole, '/pair/1'), within(whole, 'effect: deny'), within(whole, '---'), '']],
])('keeps the last good set when a policy file becomes half of its %s', async (_, format, halves) => {
  const { world, path, args, text, save } = await worldInFile(format);
  const instance = await startInstance({ args });
  const traffic = await judgedTraffic(world, { grpc: instance.grpc });
  const whole = text();
  for (const half of halves(whole)) {
    const notices = instance.willLog('out of sync with the policy files');
    const mended = instance.willLog('in sync with the policy files again');
    writeFileSync(path, half);
    await notices();
    await traffic.flows();
    writeFileSync(path, whole);
    await mended();
  }
  await world.changeUnseen();
  save();
  await instance.recovers(world);
});
