import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { PathOptions } from '../../../src/config/mapping.ts';
import { canonicalPath } from '../../../src/request/mapping/path.ts';
import { Refusal } from '../../../src/request/refusal.ts';
import { scaled } from '../../support/depth.ts';
import requestPaths from '../../cases/request-paths.json' with { type: 'json' };

const everything: PathOptions['allow'] = ['encodedSlash', 'doubleSlash', 'semicolon'];

function pathOf(target: string, options: Partial<PathOptions> = {}): string {
  const canonical = canonicalPath(target, { allow: [], lowercase: false, ...options });
  return canonical instanceof Refusal ? canonical.reason : canonical.path;
}

describe('the canonical path', () => {
  it.each(requestPaths.cases)('of $target is $path', ({ target, path }) => {
    expect(pathOf(target)).toBe(path ?? 'bad_path');
  });

  it.each(['/a\ufffd', '/a\ud800', '/a%C2%85', '/a\tb', '/%25%32%65', '/a%255c', '/%ed%a0%80', '?/a'])(
    'refuses %j',
    (target) => expect(pathOf(target)).toBe('bad_path'),
  );

  it('holds at most 8,192 characters, however they are written, and the query does not count', () => {
    expect(pathOf(`/${'%61'.repeat(8191)}?${'q'.repeat(9000)}`)).toHaveLength(8192);
    expect(pathOf(`/${'%61'.repeat(8192)}`)).toBe('too_large');
    expect(pathOf(`/${'a'.repeat(8192)}`)).toBe('too_large');
  });
});

describe('path options', () => {
  it.each([
    ['encodedSlash', '/a%2fb%20c', '/a%2Fb c'],
    ['doubleSlash', '/a//b', '/a//b'],
    ['semicolon', '/a%3Bv=1', '/a;v=1'],
  ] as const)('%s lets in %s, and no other option does', (option, target, path) => {
    expect(pathOf(target, { allow: [option] })).toBe(path);
    expect(pathOf(target, { allow: everything.filter((other) => other !== option) })).toBe('bad_path');
  });

  it.each(['/a/..;/b', '/a%2f..%2fb', '/a/.;x', '/a;x%2F../b', '/a/..;x%2Fy/b', '/a//../b', '/a%252fb'])(
    'never let in %s',
    (target) => expect(pathOf(target, { allow: everything })).toBe('bad_path'),
  );

  it('let in a doubly encoded slash under an option of its own, and nothing else that is encoded twice', () => {
    const allow: PathOptions['allow'] = ['doubleEncodedSlash'];
    expect(pathOf('/repositories/A%252fb', { allow, lowercase: true })).toBe('/repositories/a%2Fb');
    for (const target of ['/a%2Fb', '/a%252F..%252Fb', '/a%252F%252e%252e', '/a%255Cb', '/a%25252Fb']) {
      expect(pathOf(target, { allow }), target).toBe('bad_path');
    }
  });

  it('lower-case the path after decoding it', () => {
    expect(pathOf('/Orders/42', { lowercase: true })).toBe('/orders/42');
    expect(pathOf('/%41dmin/CAF%C3%89%2fX', { lowercase: true, allow: everything })).toBe('/admin/café%2Fx');
  });
});

describe('any target', () => {
  const piece = fc.constantFrom(...'/ / a B . .. % %2e %2F %25 2e %5c \\ ; %3B ? # : %00 é %C3 %A9 İ'.split(' '));
  const targets = fc.oneof(
    fc.array(piece, { maxLength: 8 }).map((pieces) => `/${pieces.join('')}`),
    fc.string({ unit: 'binary' }),
  );

  it('is refused, or names what a URL parser takes it for', () => {
    fc.assert(
      fc.property(targets, (target) => {
        const path = pathOf(target);
        if (path === 'bad_path' || target.endsWith(' ')) return;
        expect(decodeURIComponent(new URL(`http://host${target}`).pathname)).toBe(path);
      }),
      { seed: 1, numRuns: scaled(5000) },
    );
  });

  it('has few readings under any options, and none that climbs', () => {
    fc.assert(
      fc.property(targets, fc.subarray(everything), fc.boolean(), (target, allow, lowercase) => {
        const canonical = canonicalPath(target, { allow, lowercase });
        if (canonical instanceof Refusal) return;
        expect(canonical.readings.length).toBeLessThan(40);
        for (const path of [canonical.path, ...canonical.readings]) {
          expect(path).toMatch(/^\/[^\\\p{Cc}]*$/u);
          expect(path.split(/\/|%2F/).map((segment) => segment.split(';')[0])).not.toContain('..');
        }
      }),
      { seed: 2, numRuns: scaled(5000) },
    );
  });
});
