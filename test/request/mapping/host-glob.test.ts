import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HostGlob } from '../../../src/request/mapping/host-glob.ts';
import { scaled } from '../../support/depth.ts';

it.each([
  ['*.shop.example', ['a.shop.example', 'a.b.shop.example'], ['shop.example', 'ashop.example', 'a.shop.example.evil']],
  ['API.example', ['api.example'], ['apixexample', 'api.example:80']],
  ['{,www.}shop.example', ['shop.example', 'www.shop.example'], ['wwwxshop.example']],
  ['*', ['a', 'a.b', '[::1]', '10.0.0.1:80'], []],
])('%s matches %j, and not %j', (pattern, matched, unmatched) => {
  expect([...matched, ...unmatched].filter(new HostGlob(pattern).matches)).toEqual(matched);
});

it('reads every pattern that it takes as plain text around one star', () => {
  const text = (...unit: string[]) => fc.string({ unit: fc.constantFrom(...unit), minLength: 1, maxLength: 6 });
  const patterns = text('a', 'b', '1', '-', '_', '.', '*').filter((it) => !/^\.|\.\.|\.$|\*.*\*/.test(it));
  const fillings = fc.array(fc.oneof(fc.constant(''), text('a', 'b', '1', '-', '.', ':')), { minLength: 20 });
  fc.assert(
    fc.property(patterns, fillings, (pattern, fillings) => {
      const [before = '', after] = pattern.split('*');
      const fits = (host: string) =>
        after === undefined ? host === before : host.startsWith(before) && host.slice(before.length).endsWith(after);
      // A host with an empty label never gets this far.
      const hosts = fillings
        .flatMap((filling) => [
          filling,
          pattern.replace('*', filling),
          pattern.replace(/\./, filling).replace('*', 'a'),
        ])
        .filter((host) => !/^$|^\.|\.\./.test(host));
      expect(hosts.filter(new HostGlob(pattern).matches)).toEqual(hosts.filter(fits));
    }),
    { seed: 1, numRuns: scaled(500) },
  );
});

it.each([
  ['*a*a*a*a*a*a*a*b', 'has more than one "*"'],
  ['**.example', 'has more than one "*"'],
  ['{*,a}.*.example', 'has more than one "*"'],
  ['shop.example:8443', 'has a port'],
  ...['+(a|aa)b', '!shop.example', '[::1]', 'a?.example', 'a|b', '{1..9}.example', '{a,b}{a,b}', '{a,{b,c}}', '{a}']
    .concat('.example', 'shop.example.', 'https://shop.example', 'bücher.example', 'a'.repeat(254))
    .map((pattern) => [pattern, 'is not a host']),
])('refuses %s, which would stall or be misread', (pattern, message) => {
  expect(() => new HostGlob(pattern)).toThrow(message);
});
