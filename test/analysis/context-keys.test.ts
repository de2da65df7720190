import { expect, it } from 'vitest';
import { contextKeys } from '../../src/policy/attributes.ts';
import { diffOf } from '../support/analysis.ts';
import { policy } from '../support/objects.ts';

const keys = contextKeys.map((key) => (key.endsWith('.') ? `${key}a` : key));

it.each(keys)("an allow that needs a value under a request's %s is never proved to grant nothing", async (key) => {
  const conditions = [{ key, type: 'StringMatchCondition', options: { matches: '.' } }];
  const { gained, undecided } = await diffOf([], [policy({ conditions })], { vias: ['proxy'], hasConfig: false });
  expect([...gained, ...undecided]).toHaveLength(1);
});
