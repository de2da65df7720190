import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { FolderLock } from '../../../src/store/directory/lock.ts';
import { scratchFolder } from '../../support/scratch.ts';

it('loses no change among many contenders', async () => {
  const folder = scratchFolder({ count: '0' });
  const path = join(folder, 'count');
  const countUp = async () => {
    for (let turn = 0; turn < 8; turn++) {
      const lock = await FolderLock.acquire(folder);
      const count = Number(readFileSync(path, 'utf8'));
      await nextTurn();
      await lock.replace(path, Buffer.from(String(count + 1)));
      await lock.release();
    }
  };
  await Promise.all([countUp(), countUp(), countUp(), countUp()]);
  expect([readFileSync(path, 'utf8'), readdirSync(folder)]).toEqual(['32', ['count']]);
});

it('clears away what killed holders and contenders left', async () => {
  const folder = scratchFolder({ '.lock/1-a.held/draft': '{"half' });
  mkdirSync(join(folder, '.lock/2-b'));
  await (await FolderLock.acquire(folder)).release();
  expect(readdirSync(folder)).toEqual([]);
});

it('lets a holder that was taken for dead change nothing', async () => {
  const folder = scratchFolder({ file: 'kept' });
  const path = join(folder, 'file');
  const lock = await FolderLock.acquire(folder);
  rmSync(join(folder, '.lock'), { recursive: true });
  const next = await FolderLock.acquire(folder);
  await expect(lock.replace(path, Buffer.from('stale'))).rejects.toThrow('ENOENT');
  await expect(lock.remove(path)).rejects.toThrow('ENOENT');
  await lock.release();
  expect([readFileSync(path, 'utf8'), readdirSync(join(folder, '.lock')).length]).toEqual(['kept', 1]);
  await next.release();
});
