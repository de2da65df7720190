import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { backOff } from '../../../src/kubernetes/api/backoff.ts';

vi.mock('node:timers/promises', () => ({ setTimeout: vi.fn(async () => undefined) }));

it.each([
  [0, 125, 250],
  [3, 1000, 2000],
  [5000, 4000, 8000],
])('after %i failures waits a random time from %i to %i ms', async (failures, least, most) => {
  vi.mocked(sleep).mockClear();
  for (let round = 0; round < 50; round++) await backOff(failures, new AbortController().signal);
  const waits = vi.mocked(sleep).mock.calls.map(([milliseconds]) => milliseconds!);
  expect(waits.filter((wait) => wait < least || wait > most)).toEqual([]);
  expect(new Set(waits).size).toBeGreaterThan(1);
});
