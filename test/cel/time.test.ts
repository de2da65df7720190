import { expect, it } from 'vitest';
import { keptByEach } from '../support/heap.ts';
import { answerOf } from './support.ts';

it('remembers a time zone without the text that its name was cut from', async () => {
  const zones = Intl.supportedValuesOf('timeZone').filter((name) => name.length > 16);
  const padding = 'x'.repeat(1 << 20);
  const kept = await keptByEach(20, (round) => {
    const zone = (padding + zones[round]).slice(padding.length);
    expect(answerOf('now.getHours(claims.zone) < 24', { claims: { zone } })).toBe(true);
  });
  expect(kept).toBeLessThan(padding.length / 4);
});
