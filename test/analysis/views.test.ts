import fc from 'fast-check';
import { expect, it } from 'vitest';
import { look, matching, seenThrough, type View } from '../../src/analysis/languages.ts';
import { hostName, pathReadings, segment } from '../../src/analysis/ways/views.ts';
import type { PathOptions } from '../../src/config/mapping.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { canonicalHost } from '../../src/policy/host.ts';
import { canonicalPath, segmentsOf } from '../../src/request/mapping/path.ts';
import { Refusal } from '../../src/request/refusal.ts';
import { scaled } from '../support/depth.ts';

const through = (views: readonly View[], text: string) =>
  views.reduce<string | undefined>((seen, view) => seen && look(view, seen), text);
const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
const paths = textOf('/', '/', 'a', 'i', '\u0307', 'ſ', 'ß', ';', '%2F', '%25', '2', 'F', ':').map(
  (text) => `/${text}`,
);
const runs = { seed: 27, numRuns: scaled(3000) };

it('gives a path just the readings that the mapping does', () => {
  const allow = fc.subarray<PathOptions['allow'][number]>([
    'encodedSlash',
    'doubleSlash',
    'semicolon',
    'doubleEncodedSlash',
  ]);
  const property = fc.property(paths, fc.record({ allow, lowercase: fc.boolean() }), (sent, options) => {
    const canonical = canonicalPath(sent, options);
    if (canonical instanceof Refusal) return;
    const readings = pathReadings(options).map((views) => through(views, canonical.path));
    expect(new Set(readings)).toEqual(new Set([canonical.path, ...canonical.readings]));
  });
  fc.assert(property, runs);
});

it("reads a path's segments and a host's name as the mapping does", () => {
  fc.assert(
    fc.property(paths, fc.nat(3), (path, at) => through(segment(at), path) === segmentsOf(path)[at]),
    runs,
  );
  const hosts = fc.oneof(
    textOf('a', 'B', '.', ':', '8'),
    textOf(':', 'A', '.').map((text) => `[${text}]:80`),
  );
  fc.assert(
    fc.property(hosts, (host) => (canonicalHost(host) ?? look(hostName, host)) === look(hostName, host)),
    runs,
  );
});

it('has an automaton for each view that accepts what the view leads to', () => {
  const views = fc.constantFrom(
    ...new Set(pathReadings({ allow: ['encodedSlash', 'semicolon'], lowercase: true }).flat()),
    ...segment(1),
  );
  const languages = fc.constantFrom(...['^/a', '//', 's', '%2$', 'i$', '^[^;]*$', '^$'].map(matching));
  const property = fc.property(views, languages, paths, (view, language, path) => {
    const [seen, budget] = [seenThrough(view, language), new Budget(Infinity)];
    const { accepts } = [...path].reduce(
      (state, one) => state.next(one.codePointAt(0)!, budget),
      seen.automaton(budget),
    );
    expect(accepts).toBe(seen.matches(path, budget));
  });
  fc.assert(property, runs);
});
