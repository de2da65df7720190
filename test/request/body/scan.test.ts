import fc from 'fast-check';
import { expect, it } from 'vitest';
import { runNow } from '../../../src/pacing/steps.ts';
import { scanJson } from '../../../src/request/body/scan.ts';
import { parseIfJson } from '../../../src/net/http.ts';
import { scaled } from '../../support/depth.ts';
import { anyJson } from './random-bodies.ts';

it('takes for JSON just what JSON.parse does', () => {
  fc.assert(
    fc.property(anyJson, (bytes) => {
      const text = bytes.toString();
      expect(typeof runNow(scanJson(text)) === 'object').toBe(parseIfJson(text) !== undefined);
    }),
    { numRuns: scaled(5000) },
  );
});

it('takes nesting up to the limit', () => {
  const nested = (depth: number) => runNow(scanJson('['.repeat(depth) + ']'.repeat(depth)));
  expect([typeof nested(64), nested(65)]).toEqual(['object', 'is nested more than 64 deep']);
});

it('pauses often in a large text', () => {
  expect([...scanJson(JSON.stringify(new Array(100_000).fill({})))].length).toBeGreaterThan(10);
});
