import { describe, expect, test } from 'vitest';
import { convertIam } from '../../../src/convert/iam/convert.ts';
import { converted, documentsOf } from '../converted.ts';

const allow = (fields = {}) => ({ Effect: 'Allow', Action: '*', Resource: '*', ...fields });
const deny = (fields = {}) => allow({ Effect: 'Deny', ...fields });
const policy = (...Statement: object[]) => ({ Version: '2012-10-17', Statement });

function fromFiles(files: Record<string, unknown>, { subject = 'maria', skip = false } = {}) {
  return converted((conversion) => convertIam(documentsOf(files), { subject }, conversion), skip);
}
const from = (...statements: object[]) => fromFiles({ 'p.json': policy(...statements) });

describe('patterns', () => {
  test.each([
    ['s3:Get*', 'S3:GETOBJECT', true],
    ['s3:Get*', 's3:Put', false],
    ['s3:?et', 's3:get', true],
    ['s3:?et', 's3:et', false],
    ['s3:a.c', 's3:abc', false],
  ])('the action %s on %s is %s', (Action, action, allowed) => {
    expect(from(allow({ Action })).allows({ action })).toBe(allowed);
  });

  test.each([
    ['arn:aws:s3:::b/*.json', 'arn:aws:s3:::b/10:00/\n.json', true],
    ['arn:aws:s3:::b/*', 'arn:aws:s3:::B/x', false],
    ['arn:aws:s3:::a*a', 'arn:aws:s3:::a', false],
    ['arn:aws:s3:::<.+>', 'arn:aws:s3:::<.+>', true],
    ['arn:aws:s3:::<.+>', 'arn:aws:s3:::x', false],
    ['arn:aws:sqs:us-*-1:1:q', 'arn:aws:sqs:us-east-1:1:q', true],
    ['arn:aws:sqs:us-*-1:1:q', 'arn:aws:sqs:us-east-2:2:x-1:1:q', false],
    ['arn:aws:sqs:*:q', 'arn:aws:sqs:us-east-1:1:q', true],
    ['arn:aws:s3:*', 'arn:aws:s3:::b', true],
    ['arn:aws:sqs', 'arn:aws:sqs:us-east-1:1:q', true],
    ['arn:aws:sqs', 'arn:aws:sqsx:us-east-1:1:q', false],
    ['notes?*x', 'notes:a:x', true],
  ])('the resource %s on %j is %s', (Resource, resource, allowed) => {
    expect(from(allow({ Resource })).allows({ resource })).toBe(allowed);
  });

  test.each(['*', '<.*>', 'a{b,c}', 'cluster.local/ns/shop/sa/web'])('the subject %s is literal', (subject) => {
    const result = fromFiles({ 'p.json': policy(allow()) }, { subject });
    expect([result.allows({ subject }), result.allows({ subject: 'ab' })]).toEqual([true, false]);
    expect(result.findings()).toEqual([]);
  });

  test('a deny is seen on the Keto route that sees the allow', () => {
    const result = from(allow({ Action: 's3:Get' }), deny());
    expect(result.decide({ action: 's3:Get', flavor: 'regex' }).reason).toBe('explicit_deny');
  });

  test("thousands of actions, as in AWS's ReadOnlyAccess, stay within the budget of a check", () => {
    const result = from(allow({ Action: Array.from({ length: 3000 }, (_, n) => `service${n}:DescribeSomething*`) }));
    expect(result.decide({ action: 'service2999:describesomethingwithalongname' }).reason).toBe('allowed');
  });

  test('a list past our limit is split', () => {
    const result = from(allow({ Resource: Array.from({ length: 10_001 }, (_, n) => `r${n}`) }));
    expect(result.specs.map(({ id }) => id)).toEqual(['maria/p/1#1', 'maria/p/1#2']);
    expect(['r0', 'r10000', 'r10001'].map((resource) => result.allows({ resource }))).toEqual([true, true, false]);
  });
});

describe('conditions', () => {
  const allowsWith = (result: ReturnType<typeof from>, values: unknown[], key = 'k') =>
    values.map((value) => result.allows({ context: value === undefined ? {} : { [key]: value } }));

  test('Bool takes a boolean or its text, on both sides', () => {
    const result = from(allow(), deny({ Condition: { Bool: { k: 'False' } } }));
    expect(allowsWith(result, [false, 'false', true, 'true', undefined])).toEqual([false, false, true, true, true]);
  });

  test('a value that is no string does not slip past a deny', () => {
    const result = from(allow(), deny({ Condition: { StringEquals: { k: 7 } } }));
    expect(allowsWith(result, ['7', 7, ['7'], '8'])).toEqual([false, false, false, true]);
  });

  test('a deny holds under the spelling that an allow gives its key', () => {
    const result = from(
      allow({ Condition: { StringLike: { Team: '*' } } }),
      deny({ Condition: { StringEquals: { team: 'x' } } }),
    );
    expect(allowsWith(result, ['x', 'y'], 'Team')).toEqual([false, true]);
  });

  test('two conditions on one key both hold', () => {
    const result = from(allow({ Condition: { StringLike: { k: 'a*' }, StringEquals: { k: ['ab', 'b'] } } }));
    expect(allowsWith(result, ['ab', 'ac', 'b'])).toEqual([true, false, false]);
  });

  test('conditions that exclude each other give no policy, and a warning', () => {
    const result = from(allow({ Condition: { StringLike: { k: 'a*' }, StringEquals: { k: 'b' } } }));
    expect(result).toMatchObject({ specs: [], warnings: [expect.stringContaining('can never hold')] });
  });

  test('values that do not fit one expression are spread over policies', () => {
    const k = Array.from({ length: 400 }, (_, n) => `account-${n}`);
    const result = from(allow({ Condition: { StringEquals: { k } } }));
    expect(result.findings()).toEqual([]);
    expect(allowsWith(result, ['account-0', 'account-399', 'account-400'])).toEqual([true, true, false]);
  });

  test('__proto__ is a key like any other', () => {
    const result = from(allow({ Condition: { StringEquals: { ['__proto__']: 'x' } } }));
    expect(allowsWith(result, ['x', undefined], '__proto__')).toEqual([true, false]);
  });
});

describe('what cannot be expressed', () => {
  const ranges = Array.from({ length: 40 }, (_, n) => `10.0.${n}.0/24`);
  test.each([
    [{ Action: undefined, NotAction: 's3:*' }, 'NotAction: cannot be expressed'],
    [{ Resource: undefined, NotResource: '*' }, 'NotResource: cannot be expressed'],
    [{ Principal: '*' }, 'Principal: cannot be expressed'],
    [{ NotPrincipal: '*' }, 'NotPrincipal: cannot be expressed'],
    [{ Resource: ['a', 'home/${aws:username}'] }, 'Resource[1]: "home/${aws:username}" has a policy variable'],
    [{ Condition: { StringLike: { k: '${x}' } } }, 'StringLike.k: "${x}" has a policy variable'],
    [{ Condition: { StringNotEquals: { k: 'x' } } }, 'the operator "StringNotEquals" cannot be expressed'],
    [{ Condition: { NumericLessThan: { k: 1.5 } } }, 'the operator "NumericLessThan" cannot be expressed'],
    [{ Condition: { 'ForAnyValue:StringLike': { k: 'x' } } }, 'cannot be expressed'],
    [{ Condition: { StringLike: { k: 'a*', K: '*b' } } }, 'is a second condition on "K"'],
    [{ Condition: { ArnLike: { k: 'arn:aws:*' } } }, 'fewer than the six segments'],
    [{ Condition: { IpAddress: { k: '10.0.0.0/33' } } }, 'is not an address'],
    [{ Condition: { Bool: { k: 'yes' } } }, 'is neither true nor false'],
    [{ Condition: { IpAddress: { a: ranges, b: ranges } } }, 'needs 1600 policies'],
    [{ Resource: 'x'.repeat(2049) }, 'the limit is 2048'],
    [{ Condition: { Bool: { ['k'.repeat(300_000)]: true } } }, 'too large for "kubectl apply"'],
    [{ Resource: '\ud800' }, 'half of a surrogate pair'],
  ])('is refused, and skipped only on an allow: case %#', (fields, message) => {
    const named = [expect.stringContaining(message)];
    const skipping = (one: object) => fromFiles({ 'p.json': policy(one, allow({ Sid: 'Kept' })) }, { skip: true });
    expect(from(allow(fields)).refusals).toEqual(named);
    expect(skipping(allow(fields))).toMatchObject({ refusals: [], warnings: named, specs: [{ id: 'maria/p/Kept' }] });
    expect(skipping(deny(fields)).refusals).toEqual(named);
  });

  test('each part is named with its position', () => {
    const text = 'Statement:\n- Effect: Allow\n  NotAction: a\n  NotResource: b\n';
    expect(fromFiles({ 'p.yaml': text }).refusals).toEqual([
      expect.stringMatching(/^p\.yaml:3:\d+: Statement\[0\]\.NotAction/),
      expect.stringMatching(/^p\.yaml:4:\d+: Statement\[0\]\.NotResource/),
    ]);
  });

  test.each([
    [policy(allow({ Conditions: {} })), 'did you mean "Condition"?'],
    [policy(allow({ Effect: 'deny' })), 'did you mean "Deny"?'],
    [policy(allow({ Action: undefined })), 'Action: is missing'],
    [policy(allow({ Resource: [] })), 'Resource: is empty'],
    [policy(allow({ Condition: { Bool: 'true' } })), 'expected a mapping'],
    [policy(allow({ Condition: { StringEquals: { k: null } } })), 'expected a string'],
    [{ Version: '2012-10-18', Statement: [] }, 'Version: expected'],
    [{ Version: '2012-10-17' }, 'Statement: expected a statement'],
    ['Statement: {Effect: Deny, Action: a, Resource: b, Condition: {StringEquals: {k: 012345}}}', 'put it in quotes'],
  ])('a document of the wrong shape is never skipped: case %#', (document, message) => {
    expect(fromFiles({ 'p.yaml': document }, { skip: true }).refusals).toEqual([expect.stringContaining(message)]);
  });
});

describe('documents', () => {
  test.each(['2008-10-17', undefined])('"${" is plain text in version %s', (Version) => {
    const result = fromFiles({ 'p.json': { Version, Statement: allow({ Resource: '${x}' }) } });
    expect(result.allows({ resource: '${x}' })).toBe(true);
    expect(result.warnings).toEqual([expect.stringContaining('is taken literally')]);
  });

  test("the answers of AWS's command line are unwrapped", () => {
    const [a, b] = [
      { PolicyVersion: { Document: policy(allow()) } },
      { RoleName: 'r', PolicyDocument: policy(allow()) },
    ];
    expect(fromFiles({ 'a.json': a, 'b.json': b }).specs).toHaveLength(2);
  });

  test('statements of one name do not overwrite one another', () => {
    const result = fromFiles({ 'a/p.json': policy(deny({ Sid: 'S' })), 'b/p.json': policy(allow({ Sid: 'S' })) });
    expect(result.specs.map(({ id }) => id)).toEqual(['maria/p/S', 'maria/p/S~2']);
  });
});
