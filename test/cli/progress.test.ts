import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Progress } from '../../src/cli/progress.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

function shown(milliseconds: number, isTTY: boolean): string {
  let text = '';
  const progress = new Progress('imported', 3, 'roles', { isTTY, write: (more) => (text += more) });
  for (let done = 0; done < 3; done++) {
    vi.advanceTimersByTime(milliseconds);
    progress.advance();
  }
  progress.end();
  return text;
}

test('a short import is silent', () => {
  expect(shown(10, false) + shown(10, true)).toBe('');
});

test('a log gets a line now and then, and one at the end', () => {
  expect(shown(1000, false)).toBe('imported 1 of 3 roles\nimported 3 of 3 roles\n');
});

test('a terminal gets one line that counts up', () => {
  expect(shown(600, true)).toBe('\rimported 2 of 3 roles\rimported 3 of 3 roles\n');
});
