import { describe, expect, test } from 'vitest';
import { convertIam } from '../../../src/convert/iam/convert.ts';
import { reasonsUnder } from '../../request/decided.ts';
import { web } from '../../request/mapped.ts';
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

  describe("where AWS's simulator lets a wildcard cross a colon, and its manual does not", () => {
    const resource = 'arn:aws:lambda:us-east-1:111122223333:function:billing:canary';
    const context = { 'a:name': 'billing' };
    const all = { Resource: undefined };

    test.each([
      'arn:aws:lambda:us-*3:function:billing:canary',
      'arn:aws:lambda:us-east-1?111122223333:function:billing:canary',
      'arn:aws:l*3:function:${a:name}:canary',
      'arn:aws:lambda:us-*y',
    ])('%s counts against the caller', (arn) => {
      const allows = (...statements: object[]) => from(...statements).allows({ resource, context });
      expect({
        deny: allows(allow(), deny({ Resource: arn })),
        allowAllBut: allows(allow({ ...all, NotResource: arn })),
        allow: allows(allow({ Resource: arn })),
        denyAllBut: allows(allow(), deny({ ...all, NotResource: arn })),
      }).toEqual({ deny: false, allowAllBut: false, allow: false, denyAllBut: false });
    });

    test('a deny stays a plain pattern, and spares what does not match', () => {
      const { specs, allows } = from(allow(), deny({ Resource: 'arn:aws:lambda:us-*4:function:billing:canary' }));
      expect([specs.filter(({ when }) => when), allows({ resource })]).toEqual([[], true]);
    });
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

describe('a deny holds', () => {
  test.each([
    [{ IpAddress: { 'aws:sourceip': '10.0.0.0/8' } }, { 'aws:SourceIp': '10.1.2.3' }, { 'aws:SourceIp': '11.1.2.3' }],
    [{ Bool: { 'aws:SecureTransport': false } }, { 'aws:SecureTransport': 'False' }, { 'aws:SecureTransport': 'True' }],
    [{ Bool: { 'aws:SecureTransport': false } }, { 'aws:SecureTransport': 0 }, { 'aws:SecureTransport': true }],
    [{ Bool: { 'aws:SecureTransport': false } }, { 'aws:SecureTransport': '0' }, {}],
    [{ StringEquals: { k: 'a' } }, { k: 'b', K: 'a' }, { k: 'b', K: 'c' }],
    [{ StringNotEquals: { k: 'a' } }, { k: 'a', K: 'b' }, { K: 'a' }],
    [{ StringLike: { k: '*' } }, { k: ['a'] }, {}],
    [{ StringEquals: { k: '${v}' } }, { k: '7', v: 7 }, { k: '7' }],
    [{ StringNotEquals: { k: '${v}' } }, { k: 'a' }, { k: 'a', V: 'a' }],
    [{ 'ForAnyValue:StringEquals': { k: 'a' } }, { k: ['b', 7] }, { k: [] }],
    [{ 'ForAnyValue:StringEqualsIfExists': { k: 'a' } }, {}, { k: 'b' }],
    [{ Null: { k: true } }, { k: null }, { k: '' }],
    [{ NumericGreaterThan: { k: 5 } }, { k: 'NaN' }, { k: 5 }],
    [{ NumericNotEquals: { k: -5.5 } }, { k: 'five' }, { k: '-5.50' }],
    [{ DateLessThan: { k: '2027-03' } }, { k: 1_803_859_199 }, { k: '1803859200' }],
    [{ DateLessThan: { k: 1_803_859_200 } }, { k: 'soon' }, { k: '2027-03-01T01:00:00+01:00' }],
    [{ NotIpAddress: { k: '10.0.0.0/8' } }, { k: 'unknown' }, { k: '::ffff:10.0.0.1' }],
  ])('on %j for %j, and not for %j', (Condition, caught, passing) => {
    const { decide, findings } = from(allow(), deny({ Condition }));
    expect([caught, passing].map((context) => decide({ context }).reason)).toEqual(['explicit_deny', 'allowed']);
    expect(findings()).toEqual([]);
  });

  test("on the client's address, a header and a nested claim of a check from Envoy", async () => {
    const conditions = [
      { IpAddress: { 'aws:SourceIp': '10.0.0.0/8' } },
      { StringEquals: { 'header.X-Env': 'test' } },
      { StringEquals: { 'claim.org.state': 'closed' } },
    ];
    const statements = [allow(), ...conditions.map((Condition) => deny({ Condition }))];
    const { objects } = fromFiles({ 'p.json': policy(...statements) }, { subject: web });
    const reasonFor = reasonsUnder(objects);
    const address = '11.0.0.1';
    expect([
      await reasonFor({ address }),
      await reasonFor({ address: '10.0.0.1' }),
      await reasonFor({ address, headers: { 'x-env': 'test' } }),
      await reasonFor({ address }, { claims: { org: { state: 'closed' } } }),
    ]).toEqual(['allowed', 'explicit_deny', 'explicit_deny', 'explicit_deny']);
  });

  test('on each value of a list that is too long for one when', () => {
    const k = Array.from({ length: 600 }, (_, n) => `account-${n}`);
    const { allows } = from(allow(), deny({ Condition: { StringEquals: { k } } }));
    expect([0, 599, 600].map((n) => allows({ context: { k: `account-${n}` } }))).toEqual([false, false, true]);
  });

  test('on the time only if checks send it, which a warning says', () => {
    const { warnings } = from(deny({ Condition: { DateGreaterThan: { 'aws:CurrentTime': '2027-01-01' } } }));
    expect(warnings).toEqual([expect.stringContaining('each check must send it')]);
  });
});

describe('policy variables', () => {
  test.each([
    ['home/${u}/*', 'home/ann/x', { U: 'ann' }, true],
    ['home/${u}/*', 'home/bob/x', { u: 'ann' }, false],
    ['home/${u}/*', 'home/bob/x', { u: '*' }, false],
    ['home/${u}/*', 'home//x', {}, false],
    ['home/${u}/*', 'home/ann/x', { u: ['ann'] }, false],
    ['home/${u}/*', 'home/ann/x', { u: 'ann', U: 'bob' }, false],
    ["home/${u, 'all'}/*", 'home/all/x', {}, true],
    ["home/${u, 'all'}/*", 'home/all/x', { u: 'ann' }, false],
    ['h*/${u}/?', 'home/bob/x', { u: '.*' }, false],
    ['h*/${u}/?', 'home/bob/x', { u: '\\E.*\\Q' }, false],
    ['h*/${u}/?', 'home/\\E.\\/x', { u: '\\E.\\' }, true],
    ['h*/${u}/?', 'home//x', { u: '' }, true],
    ['${*}${?}${$}', '*?$', {}, true],
    ['${*}', 'a', {}, false],
    ['arn:aws:kms:*:${aws:PrincipalAccount}:key/*', 'arn:aws:kms:eu:12:key/k', { 'aws:PrincipalAccount': '12' }, true],
  ])('the resource %s on %j with %j is %s', (Resource, resource, context, allowed) => {
    expect(from(allow({ Resource })).allows({ resource, context })).toBe(allowed);
  });

  test('a missing one under a negation does not help the caller', () => {
    const fields = { Resource: undefined, NotResource: 'home/${u}' };
    expect([from(allow(fields)).allows({}), from(allow(), deny(fields)).allows({})]).toEqual([false, false]);
  });
});

test('an allow with simple conditions and a deny with none need no when', () => {
  const { specs } = from(allow({ Condition: { StringLike: { a: 'x*' }, IpAddress: { b: '::1' } } }), deny());
  expect(specs.map(({ when }) => when)).toEqual([undefined, undefined]);
});

describe('what cannot be expressed', () => {
  test.each([
    [{ Principal: '*' }, 'Principal: cannot be expressed'],
    [{ NotPrincipal: '*' }, 'NotPrincipal: cannot be expressed'],
    [{ Action: 's3:${x}' }, 'Action: "s3:${x}" has a policy variable'],
    [{ Condition: { StringLike: { '${x}': 'a' } } }, '"${x}" has a policy variable'],
    [{ Condition: { StringNotEqual: { k: 'x' } } }, 'unknown operator "StringNotEqual"'],
    [{ Condition: { NullIfExists: { k: true } } }, 'unknown operator "NullIfExists"'],
    [{ Condition: { Null: { k: 'yes' } } }, 'is neither true nor false'],
    [{ Condition: { NumericLessThan: { k: '1e3' } } }, 'is not a number'],
    [{ Condition: { NumericEquals: { k: '9007199254740993' } } }, 'up to 15 digits'],
    [{ Condition: { DateLessThan: { k: '2027-02-30' } } }, 'is not a date'],
    [{ Action: undefined, NotAction: Array.from({ length: 500 }, (_, n) => `service:Do${n}`) }, 'the limit is 4096'],
    [{ Condition: { ArnLike: { k: 'arn:aws:*' } } }, 'fewer than the six segments'],
    [{ Condition: { IpAddress: { k: '10.0.0.0/33' } } }, 'is not an address'],
    [{ Condition: { Bool: { k: 'yes' } } }, 'is neither true nor false'],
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
    const text = 'Statement:\n- Effect: Allow\n  Principal: a\n  NotPrincipal: b\n';
    expect(fromFiles({ 'p.yaml': text }).refusals).toEqual([
      expect.stringMatching(/^p\.yaml:3:\d+: Statement\[0\]\.Principal/),
      expect.stringMatching(/^p\.yaml:4:\d+: Statement\[0\]\.NotPrincipal/),
    ]);
  });

  test.each([
    [policy(allow({ Conditions: {} })), 'did you mean "Condition"?'],
    [policy(allow({ Effect: 'deny' })), 'did you mean "Deny"?'],
    [policy(allow({ Action: undefined })), 'Action: is missing'],
    [policy(allow({ NotAction: 'a' })), 'cannot stand beside Action'],
    [policy(allow({ Resource: 'a/${b' })), 'malformed policy variable'],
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
