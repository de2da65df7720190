import { expect, it } from 'vitest';
import { limits } from '../../src/input/limits.ts';
import { scratchFolder } from '../support/scratch.ts';
import { many } from './parts/costly.ts';
import { mebibytes } from './parts/form.ts';
import { batchOf, checking, checkOf, conditions, nested, withContext, writing, yamlPolicy } from './parts/inputs.ts';
import type { Call } from './parts/inputs.ts';
import { inMebibytes, startInstance, type Usage } from './parts/instance.ts';
import { note } from './parts/totals.ts';

// Eight times the input may cost three times eight as much. Were the cost quadratic, it would be 64 times.
const factor = 8;
const margin = 3;
/** What a timer, the compiler or the collector may add to either size. */
const noise = { cpu: 150, live: mebibytes, peak: 64 * mebibytes };

function expectLinear(name: string, costs: Usage[]) {
  const [small, large] = costs as [Usage, Usage];
  const both = (show: (usage: Usage) => string) => costs.map(show).join(' and ');
  note(`${name}: ${both(({ cpu }) => `${cpu.toFixed(0)} ms`)}, ${both(({ peak }) => inMebibytes(peak))} more at most`);
  for (const measure of ['cpu', 'live', 'peak'] as const) {
    expect(large[measure], measure).toBeLessThan(Math.max(0, small[measure]) * factor * margin + noise[measure]);
  }
}

const beyond = (usage: Usage, base: Usage, cpuFrom = base): Usage => ({
  cpu: usage.cpu - cpuFrom.cpu,
  live: usage.live - base.live,
  resident: usage.resident - base.resident,
  peak: usage.peak - base.peak,
});

/** With so many values, the small body is read in steps as the large one is, which is several times slower than at once. */
const padding = many(20_000, () => 0);

const filled = (length: number, unit: string) => unit.repeat(Math.floor(length / unit.length));
const patterns = (flavor: string, make: (n: number) => string) => writing(flavor, { resources: many(64, make) });

/** Each with the largest size that is taken, and how often it is sent for its time to be measurable. */
const requests: [name: string, largest: number, times: number, make: (size: number) => Call][] = [
  ['glob length', limits.patternLength - 4, 1, (size) => patterns('glob', (n) => n + filled(size, ':a*{b,c}'))],
  ['regex length', limits.patternLength - 4, 1, (size) => patterns('regex', (n) => n + filled(size, ':<[ab]+>'))],
  ['path length', limits.patternLength - 4, 1, (size) => patterns('path', (n) => `/${n}${filled(size, '/**/a*')}`)],
  ['pattern nesting', limits.patternNesting, 5, (size) => patterns('glob', (n) => n + nested(size, '{a,', '*', '}b'))],
  ['patterns', limits.patternsInList, 1, (size) => writing('glob', { resources: many(size, (n) => `a:${n}:*`) })],
  ['conditions', limits.conditionsInPolicy, 30, (size) => writing('glob', { conditions: conditions(size) })],
  [
    'check fields',
    limits.checkFieldLength,
    100,
    (size) => checking({ subject: filled(size, 'a:'), resource: filled(size, 'a:'), action: filled(size, 'a:') }),
  ],
  [
    'check body',
    Math.floor(limits.checkBodyBytes / 12),
    5,
    (size) => checking(checkOf({ context: { padding, ...Object.fromEntries(many(size, (n) => [`k${n}`, 0])) } })),
  ],
  [
    'write body',
    Math.floor(limits.writeBodyBytes / 64),
    1,
    (size) => writing('glob', { id: 'all', members: many(size, (n) => String(n).padStart(60, 'm')) }, 'roles'),
  ],
  [
    'JSON nesting',
    56,
    5,
    (size) => checking(withContext(`{"a":[${many(5000, () => nested(size, '[', '1', ']')).join()}]}`)),
  ],
  ['batch', limits.checksInBatch, 10, batchOf],
];

it.each(requests)('costs grow no faster than the input: %s', async (name, largest, times, make) => {
  const instance = await startInstance({ config: { log: { decisions: 'none' } } });
  const wild = writing('glob', { id: 'wild', subjects: ['a:**'], resources: ['**:a:*:b'], actions: ['*:**'] });
  await instance.call(wild.method, wild.path, wild.body);
  const base = await instance.usage();
  const costs = [];
  for (const { method, path, body } of [make(Math.floor(largest / factor)), make(largest)]) {
    const before = await instance.usage();
    for (let time = 0; time < times; time++) {
      const { status, text } = await instance.call(method, path, body);
      expect(status, text.slice(0, 500)).toBe(200);
    }
    costs.push(beyond(await instance.usage(), base, before));
  }
  expectLinear(name, costs);
});

const files: [name: string, largest: number, make: (size: number) => string][] = [
  [
    'YAML list',
    limits.patternsInList,
    (size) => yamlPolicy('a', `  resources:\n${many(size, (n) => `  - r${n}\n`).join('')}`),
  ],
  ['YAML flow list', limits.patternsInList, (size) => yamlPolicy('a', `  resources: [${many(size, (n) => `r${n}`)}]`)],
  ['YAML aliases', 16_000, (size) => `kind: Other\na: &a [1, 2, 3, 4, 5]\nb:\n${'- *a\n'.repeat(size)}`],
  ['YAML nesting', 56, (size) => `kind: Other\na:\n${`- ${nested(size, '[', '1', ']')}\n`.repeat(500)}`],
];

it.each(files)('costs grow no faster than the file: %s', async (name, largest, make) => {
  async function usageWith(size: number) {
    const instance = await startInstance({ args: ['--policies', scratchFolder({ 'all.yaml': make(size) })] });
    return instance.usage();
  }
  const base = await usageWith(1);
  const [small, large] = [await usageWith(largest / factor), await usageWith(largest)];
  // Start-up varies by more than the small file takes, so that counts as a tenth of it at least.
  const floor = { ...small, cpu: Math.max(small.cpu, base.cpu * 1.1) };
  expectLinear(name, [beyond(floor, base), beyond(large, base)]);
});
