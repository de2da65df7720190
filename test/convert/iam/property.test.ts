import fc from 'fast-check';
import { expect, test } from 'vitest';
import { convertIam } from '../../../src/convert/iam/convert.ts';
import { converted, documentsOf } from '../converted.ts';
import { scaled } from '../../support/depth.ts';
import { referenceReason, type Request } from './reference.ts';

const plain = ['a', 'a', 'B', 'b', '/', '.', '<', '>', '\n', '\\', '[', '{', '|', '$', 'é', '😀'];
const textOf = (signs: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...signs), { maxLength }).map((s) => s.join(''));
const wild = textOf([...plain, ':', '*', '*', '*', '*', '?', '?'], 4).filter((text) => !text.includes('${'));
const segment = textOf(['a', 'b', '*', '*', '?'], 2);
const arn = fc
  .tuple(segment, segment, wild)
  .map(([region, account, rest]) => `arn:aws:s3:${region}:${account}:${rest}`);
const oneOrMany = <T>(value: fc.Arbitrary<T>) => fc.oneof(value, fc.array(value, { minLength: 1, maxLength: 3 }));
const ranges = fc.constantFrom('10.0.0.0/8', '10.1.0.0/16', '192.0.2.7', '2001:db8::/32', '2001:db8::1');
const addresses = ['10.1.2.3', '10.9.9.9', '192.0.2.7', '192.0.2.8', '2001:db8::1', '2001:db8::2'];

const comparison = fc.oneof(
  fc.tuple(
    fc.constantFrom('StringEquals', 'StringEquals', 'StringEqualsIgnoreCase', 'StringLike'),
    fc.constantFrom('tag', 'Tag', 'team'),
    oneOrMany(wild),
  ),
  fc.tuple(fc.constantFrom('ArnLike', 'ArnEquals'), fc.constant('source'), oneOrMany(arn)),
  fc.tuple(
    fc.constant('Bool'),
    fc.constant('secure'),
    oneOrMany(fc.constantFrom<unknown>(true, false, 'true', 'false')),
  ),
  fc.tuple(fc.constant('IpAddress'), fc.constant('ip'), oneOrMany(ranges)),
);

const statement = fc.record({
  Effect: fc.constantFrom('Allow', 'Allow', 'Deny'),
  Action: oneOrMany(
    fc.oneof(
      fc.constant('*'),
      wild.map((name) => `s3:${name}`),
    ),
  ),
  Resource: oneOrMany(fc.oneof(fc.constant('*'), arn, arn)),
  Condition: fc.array(comparison, { maxLength: 3 }).map((comparisons) => {
    const condition: any = {};
    for (const [operator, key, values] of comparisons) (condition[operator] ??= {})[key] = values;
    return condition;
  }),
});

/** A request made from a statement's own patterns, so that it matches or nearly does. */
function requestNear({ Action, Resource, Condition }: any, numbers: Iterator<number>): Request {
  const pick = (values: any) => [values].flat()[numbers.next().value % [values].flat().length];
  const fill = (sign: string) => {
    if (sign === '*') return pick(['', '', 'a', 'ab', ':', 'a:b', '\n', '/😀']);
    if (sign === '?') return pick(['a', 'a', 'b', '😀', '\n', ':', '']);
    return numbers.next().value % 60 === 0 ? pick([sign.toUpperCase(), sign.toLowerCase(), '', 'x']) : sign;
  };
  const near = (patterns: any) => [...pick(patterns)].map(fill).join('');
  const context: Request['context'] = {};
  for (const [operator, keys] of Object.entries<object>(Condition)) {
    for (const [key, values] of Object.entries(keys)) {
      if (
        pick([false, false, false, false, false, true]) ||
        key.toLowerCase() in context ||
        (key === 'tag' && 'Tag' in context)
      )
        continue;
      if (operator === 'Bool') context[key] = pick([true, false, 'true', 'false']);
      else if (operator === 'IpAddress') context[key] = pick(addresses);
      else context[key] = pick([near(values), pick(values)]);
    }
  }
  const action = near(Action);
  return { action: pick([action, action.toUpperCase()]), resource: near(Resource), context };
}

test('random policies decide as a plain evaluator of IAM does', () => {
  const seen: Record<string, number> = { allowed: 0, explicit_deny: 0, no_match: 0 };
  const statements = fc.array(statement, { minLength: 1, maxLength: 3 });
  const property = fc.property(statements, fc.infiniteStream(fc.noBias(fc.nat())), (Statement, numbers) => {
    const policy = { Version: '2012-10-17', Statement };
    const result = converted((conversion) =>
      convertIam(documentsOf({ 'p.json': policy }), { subject: 'maria' }, conversion),
    );
    expect(result.refusals).toEqual([]);
    // A compared text with white space at an end is doubtful in the source, too.
    expect(result.findings().filter(({ message }) => !message.includes('white space'))).toEqual([]);
    for (let round = 0; round < 24; round++) {
      const request = requestNear(Statement[round % Statement.length], numbers);
      const reason = referenceReason(policy, request);
      expect(result.decide({ ...request, flavor: 'regex' }).reason, JSON.stringify(request)).toBe(reason);
      seen[reason]!++;
    }
  });
  fc.assert(property, { seed: 8, numRuns: scaled(250) });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(scaled(600));
});
