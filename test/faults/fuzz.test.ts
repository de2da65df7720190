// The fuzzers of `npm test` compare answers on short texts. These look for a crash or a hang on long, repetitive ones.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseDocuments } from '../../src/input/document.ts';
import { InputError } from '../../src/input/problem.ts';
import { limits } from '../../src/input/limits.ts';
import { flavors } from '../../src/policy/model.ts';
import { parseDsn } from '../../src/store/sql/dsn.ts';
import { map, mapperOf, orders } from '../request/mapped.ts';
import { check, engineWith, policy, role } from '../support/objects.ts';
import { byForm, minutes } from './parts/form.ts';

const settings = {
  seed: Number(process.env.SEED ?? 10),
  numRuns: byForm({ short: 200, full: 1000 }),
  endOnFailure: true,
};
const mostCpuMilliseconds = 1000;

/** A start, a middle that repeats to fill the length, and an end: the shape on which backtracking blows up. */
function pumped(tokens: string, length: number) {
  const piece = fc.array(fc.constantFrom(...tokens.split('·')), { maxLength: 3 }).map((all) => all.join(''));
  return fc.tuple(piece, piece.filter(Boolean), piece).map(([start, middle, end]) => ({
    text: start + middle.repeat((length - start.length - end.length) / middle.length) + end,
    [fc.toStringMethod]: () => JSON.stringify({ start, middle, end }),
  }));
}

/** An `InputError` is a refusal. Any other exception is a crash. */
async function ends(work: () => unknown) {
  const before = process.cpuUsage();
  try {
    await work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const { user, system } = process.cpuUsage(before);
  expect((user + system) / 1000).toBeLessThan(mostCpuMilliseconds);
}

const fuzzes = (name: string, property: fc.IAsyncProperty<any>) =>
  it(name, { timeout: 10 * minutes }, () => fc.assert(property, settings));

for (const flavor of flavors) {
  const patterns = pumped(
    'a·a·/·:·*·**·?·[·]·{·}·,·{a,*}·\\·<·>·<a*>·<(a|aa)+>·(·)·|·{9}·(?i)·\\pL·😀',
    limits.patternLength,
  );
  fuzzes(
    `a long ${flavor} pattern is decided on a long value, and allows nothing if it is invalid`,
    fc.asyncProperty(patterns, pumped('a·a·/·:·b·😀', limits.checkFieldLength), (pattern, value) =>
      ends(() => {
        const engine = engineWith([
          policy({ flavor, subjects: ['maria'], resources: [pattern.text], actions: ['read'] }),
        ]);
        const { allowed } = engine.decide(check({ resource: value.text }));
        if (engine.counts.AccessPolicy.invalid > 0) expect(allowed).toBe(false);
      }),
    ),
  );
}

fuzzes(
  'a role with a long member is taken',
  fc.asyncProperty(pumped('a·.·/·/ns/·\u0301·\u0316·\u0f73·😀', 100_000), ({ text }) =>
    ends(() => engineWith([role({ id: 'all', members: [text] })])),
  ),
);

fuzzes(
  'a long part is searched for in a long resource',
  fc.asyncProperty(pumped('a·a·b', 200_000), pumped('a·a·b', limits.checkFieldLength), (delimiter, value) =>
    ends(() => {
      const options = { delimiter: delimiter.text, value: 'b' };
      const conditions = [{ key: 'part', type: 'ResourceContainsCondition', options }];
      engineWith([policy({ conditions })]).decide(check({ resource: value.text }));
    }),
  ),
);

fuzzes(
  'a long template or route is taken or refused',
  fc.asyncProperty(pumped('{·}·{path}·{1}·{9·a·/·*·/**·,·:', 20_000), fc.boolean(), ({ text }, asPath) =>
    ends(() => map(mapperOf({ routes: [asPath ? { path: `/${text}` } : { path: '/**', resource: text }] }))),
  ),
);

fuzzes(
  'a long DSN is taken or refused',
  fc.asyncProperty(
    fc.constantFrom('mysql', 'postgres'),
    pumped(':·@·/·?·&·=·(·)·[·]·%·%41·tcp(·a·1', 20_000),
    (scheme, { text }) => ends(() => parseDsn(`${scheme}://${text}`)),
  ),
);

fuzzes(
  'a long file is read or refused',
  fc.asyncProperty(
    fc.constantFrom('a.yaml', 'a.json'),
    pumped('a· ·\n·: ·- ·? ·[·]·{·}·,·"·\'·\\·#·&a ·*a·!·|·---\n·<<: ·1', 10_000),
    (name, { text }) => ends(() => parseDocuments(name, text)),
  ),
);

const mapper = mapperOf({
  identity: [{ header: { name: 'x-user' } }, 'principal'],
  trustedProxies: ['10.0.0.0/8'],
  trustedHops: 1,
  resource: '{host}:{segments}',
  path: { allow: ['encodedSlash', 'doubleSlash', 'semicolon'], lowercase: true },
  routes: [{ path: '/**/a/**/*b', resource: '{1}:{2}:{3}' }],
});

fuzzes(
  'a request with a long part is mapped or refused',
  fc.asyncProperty(
    fc.constantFrom('path', 'host', 'principal', 'destination', 'x-user', 'x-forwarded-for'),
    fc.oneof(...[8000, 60_000].map((length) => pumped('a·A·/·.·%·%25·25·%2F·%2e·;·:·,· ·1·[·spiffe://·/ns/', length))),
    (part, { text }) =>
      ends(async () => {
        const changes = {
          path: { path: `/${text}` },
          host: { host: text },
          principal: { principal: text },
          destination: { destination: { principal: text } },
        }[part as string] ?? { headers: { [part]: text } };
        const mapped = await map(mapper, { address: '10.0.0.1', host: 'shop', destination: orders, ...changes });
        expect(mapped.kind).not.toBe('public');
        if (mapped.kind === 'check') engineWith([policy()]).decide(mapped.check);
      }),
  ),
);
