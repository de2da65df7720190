import fc from 'fast-check';
import { expect, test } from 'vitest';
import { convertIam } from '../../../src/convert/iam/convert.ts';
import { scaled } from '../../support/depth.ts';
import { engineWith } from '../../support/objects.ts';
import { converted, documentsOf } from '../converted.ts';
import { ourReason, requestNear, simulatedReason } from './simulator.ts';

const oneOf = (text: string) => fc.constantFrom(...text.trim().split(/\s+/));
const oneOrMany = (text: string) => fc.oneof(oneOf(text), fc.array(oneOf(text), { minLength: 1, maxLength: 3 }));
const orders = 'Equals NotEquals LessThan LessThanEquals GreaterThan GreaterThanEquals';

/** Operators, a key and values that go together. */
const families: [string, string, string][] = [
  [
    'StringEquals StringNotEquals StringEqualsIgnoreCase StringNotEqualsIgnoreCase StringLike StringNotLike',
    'a:tag a:team',
    'red Red re* *d r?d * a.b ${a:user} x-${a:user}-* *-${a:user}?${a:team2}',
  ],
  [
    'ArnEquals ArnLike ArnNotEquals ArnNotLike',
    'a:arn',
    'arn:aws:sqs:*:1:q arn:aws:s3:::b/* arn:aws:iam::*:user/${a:user}',
  ],
  [orders.replace(/\w+/g, 'Numeric$&'), 'a:count', '0 1.5 -2 10'],
  [orders.replace(/\w+/g, 'Date$&'), 'a:time', '2027-03-01T00:00:00Z 2027-03-01 2027-03-01T01:00+01:00 2026-01'],
  ['IpAddress NotIpAddress', 'a:ip', '10.0.0.0/8 10.1.0.0/16 192.0.2.7/32 2001:db8::/32'],
  ['Bool', 'a:secure', 'true false'],
];

const comparison = fc.oneof(
  fc.tuple(fc.constant('Null'), oneOf('a:tag a:other'), oneOf('true false')),
  ...families.map(([operators, keys, values]) => {
    const form = oneOf('% % %IfExists ForAllValues:% ForAllValues:%IfExists ForAnyValue:%');
    const operator = fc.tuple(form, oneOf(operators)).map(([around, name]) => around.replace('%', name));
    return fc.tuple(operator, oneOf(keys), oneOrMany(values));
  }),
);

const statement = fc
  .tuple(
    oneOf('Allow Allow Deny'),
    oneOf('Action Action NotAction'),
    oneOrMany('* s3:* s3:Get* S3:getobject sqs:?end*'),
    oneOf('Resource Resource NotResource'),
    oneOrMany('* arn:aws:s3:::b/* arn:aws:s3:::b/${a:user}/* arn:aws:s3:::*-${a:user}? arn:aws:sqs:*:*:queue'),
    fc.uniqueArray(comparison, { maxLength: 2, selector: ([, key]) => key }),
  )
  .map(([Effect, actionField, actions, resourceField, resources, comparisons]) => {
    const Condition: any = {};
    for (const [operator, key, values] of comparisons) (Condition[operator] ??= {})[key] = values;
    return { Effect, [actionField]: actions, [resourceField]: resources, Condition };
  });

test('random policies decide as an independent simulator does', () => {
  const seen: Record<string, number> = { allowed: 0, explicit_deny: 0, no_match: 0 };
  const property = fc.property(statement, fc.infiniteStream(fc.noBias(fc.nat())), (one, numbers) => {
    const others = one.Effect === 'Deny' ? [{ Effect: 'Allow', Action: '*', Resource: '*' }] : [];
    const policy = { Version: '2012-10-17', Statement: [one, ...others] };
    const { objects, refusals, findings } = converted((conversion) =>
      convertIam(documentsOf({ 'p.json': policy }), { subject: 'maria' }, conversion),
    );
    // Some random statements can never match in IAM either.
    expect([...refusals, ...findings().filter((one: any) => !one.neverMatches)]).toEqual([]);
    const engine = engineWith(objects, 'root');
    for (let round = 0; round < 12; round++) {
      const request = requestNear(policy, one, numbers);
      const reason = simulatedReason(policy, request);
      expect(ourReason(engine, request), JSON.stringify(request)).toBe(reason);
      seen[reason]!++;
    }
  });
  fc.assert(property, { seed: 1, numRuns: scaled(400) });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(scaled(300));
});

test.each(['ArnLike', 'ArnNotLike', 'ArnNotEquals', 'ArnNotLikeIfExists', 'ForAllValues:ArnNotLike'])(
  '%s never allows what the simulator denies, whether or not the value is an ARN',
  (operator) => {
    const everything = { Effect: 'Allow', Action: '*', Resource: '*' };
    const Condition = { [operator]: { 'a:arn': 'arn:aws:sqs:us-*3:*:q' } };
    const values = ['arn:aws:sqs:us-3:1:q', 'arn:aws:sqs:us-1:3:1:q', 'arn:aws:sqs:eu:1:q', 'arn:aws:sqs:us-3:1', 'q'];
    for (const Statement of [
      [{ ...everything, Condition }],
      [everything, { ...everything, Effect: 'Deny', Condition }],
    ]) {
      const policy = { Version: '2012-10-17', Statement };
      const { allows } = converted((conversion) =>
        convertIam(documentsOf({ 'p.json': policy }), { subject: 'maria' }, conversion),
      );
      const requests = values.map((value) => ({
        action: 'sqs:SendMessage',
        resource: 'arn:aws:sqs:eu-west-1:111122223333:queue',
        context: { 'a:arn': operator.startsWith('For') ? [value] : value },
      }));
      const allowed = requests.filter((request) => allows({ subject: 'maria', ...request }));
      expect(new Set(allowed.map((request) => simulatedReason(policy, request)))).toEqual(new Set(['allowed']));
    }
  },
);
