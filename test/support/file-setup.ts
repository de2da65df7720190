import { afterAll, expect, vi } from 'vitest';
import { killChildren } from './process.ts';

const surroundings = () => ({ cwd: process.cwd(), env: { ...process.env }, exitCode: process.exitCode });
const atFirst = surroundings();

afterAll(() => {
  // Vitest ends its workers with a signal, so their exit handlers never run.
  killChildren();
  // The next file may run in this process.
  vi.useRealTimers().restoreAllMocks().unstubAllEnvs().unstubAllGlobals();
  expect(surroundings(), 'what this file leaves to the next').toEqual(atFirst);
});
