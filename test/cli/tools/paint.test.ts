import { afterEach, expect, it, vi } from 'vitest';
import { paintForOutput } from '../../../src/cli/tools/paint.ts';

afterEach(() => vi.unstubAllEnvs());

it("colours only a terminal that wants it, and escapes users' text either way", () => {
  vi.stubEnv('FORCE_COLOR', '1');
  vi.stubEnv('NO_COLOR', undefined);
  const paintFor = (isTTY: boolean, hasColors: boolean) => paintForOutput({ isTTY, hasColors: () => hasColors });
  expect(paintFor(true, true)('\u001b', 'red')).toBe('\u001b[31m\\u001b\u001b[39m');
  expect(paintFor(true, false)('\u001b', 'red')).toBe('\\u001b');
  expect(paintFor(false, true)('\u001b', 'red')).toBe('\\u001b');
});
