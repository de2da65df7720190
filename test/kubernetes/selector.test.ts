import { expect, it } from 'vitest';
import { Selector } from '../../src/kubernetes/selector.ts';

it.each([
  ['', {}],
  ['tier=edge', { tier: 'edge' }],
  ['example.com/tier == edge, owned', { 'example.com/tier': 'edge', owned: 'true' }],
  ['tier in (edge, core),tier!=edge', { tier: 'core' }],
  ['!draft,tier notin (a,b)', {}],
  ['tier,tier!=true', { tier: 'ketogate' }],
  ['tier=', { tier: '' }],
])('finds labels that %j selects', (text, labels) => {
  expect(new Selector(text).labels).toEqual(labels);
});

it('tells which labels are selected', () => {
  const selector = new Selector('tier in (edge,core),!constructor');
  const tried = [{ tier: 'core' }, { tier: 'db' }, { tier: 'edge', constructor: '' }, undefined];
  expect(tried.map((labels) => selector.matches(labels as any))).toEqual([true, false, false, false]);
});

it.each([
  ['tier: edge', 'cannot read "tier: edge"'],
  ['tier=a,', 'cannot read ""'],
  ['tier=a,tier=b', 'contradicts itself'],
])('refuses %j', (text, message) => {
  expect(() => new Selector(text)).toThrow(message);
});
