import { expect, it } from 'vitest';
import { hasMisplacedStar, matchesOrigin } from '../../src/net/origin.ts';

it.each([
  ['https://shop.example', 'https://Shop.Example', true],
  ['https://*.shop.example', 'https://a.b.shop.example', true],
  ['https://pr-*.shop.example:8443', 'https://pr-12.shop.example:8443', true],
  ['https://*.shop.example', 'https://.shop.example', false],
  ['https://*.shop.example', 'https://evil.example/.shop.example', false],
  ['https://*.shop.example', 'https://evil.example:1@a.shop.example', false],
  ['https://shop.*.example', 'https://shop.example', false],
  ['https://shop.*', 'https://shop.example:8443', false],
])('%s matches %s: %s', (pattern, origin, matches) => {
  expect([matchesOrigin(pattern, origin), hasMisplacedStar(pattern)]).toEqual([matches, false]);
});

it.each([
  ['https://*shop.example', 'https://evilshop.example'],
  ['https://shop.example*', 'https://shop.example.evil.example'],
  ['http://localhost:*', 'http://localhost:3000'],
  ['*.shop.example', 'http://a.shop.example'],
])('the * of %s stands for no host labels, so it matches nothing', (pattern, origin) => {
  expect([matchesOrigin(pattern, origin), hasMisplacedStar(pattern)]).toEqual([false, true]);
});
