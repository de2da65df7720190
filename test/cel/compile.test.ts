import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeProblem } from '../../src/input/problem.ts';
import { requestFields } from '../../src/policy/attributes.ts';
import { compileWhen } from '../../src/cel/compile.ts';
import { scaled } from '../support/depth.ts';
import { compiled } from './support.ts';

function problemOf(text: string): string | undefined {
  const parsed = compileWhen(text, requestFields);
  return parsed.ok ? undefined : parsed.problems.map(describeProblem).join('\n');
}

test.each([
  [' ', 'is empty; write an expression, or remove the field'],
  ['subject = "a"', 'column 9: unexpected character: =; write "==" to compare'],
  ['subject ==', 'column 11: unexpected token: EOF'],
  ['true &&\n  subjct == "a"', 'line 2, column 3: unknown variable "subjct"; did you mean "subject"?'],
  ['user == "a"', 'column 1: unknown variable "user"; the variables are subject, resource, action, roles, claims,'],
  ['request.header.a == "b"', 'column 9: unknown request field "header"; did you mean "headers"?'],
  ['has(request.cookies)', 'column 13: unknown request field "cookies"; the request fields are method, path,'],
  ['subject.startswith("a")', 'column 1: unknown function "startswith"; did you mean "startsWith"?'],
  ['contains(subject, "a")', 'column 1: "contains" cannot be called like this; write string.contains(string)'],
  ['roles.exists(true)', 'column 1: "exists" cannot be called like this; write list.exists(x, …)'],
  ['has(claims["a"])', 'column 1: has() takes one field; write has(claims.name), or "name" in claims'],
  ['subject', 'column 1: the result has type string; it must be true or false'],
  ['true && request.port == "80"', 'column 9: no such overload: int == string'],
  ['request.query.a == "b"', 'column 1: no such overload: list<string> == string; write "value" in the list'],
  ['"X-Debug" in request.headers', 'column 1: header names are in lower case; write "x-debug"'],
  ['request.headers["X-Debug"] == "1"', 'column 1: header names are in lower case'],
  ['has(request.headers.Cookie)', 'column 1: header names are in lower case'],
  ['subject.matches("\\d")', 'column 18: invalid escape sequence: \\d; double the backslash'],
  ['subject.matches("(?=a)")', 'column 17: "(?=a)" is not a usable pattern; it is not a valid RE2 expression'],
  ['cidr("10.0.0.0").containsIP(request.address)', 'column 6: "10.0.0.0" is not an address range; write it like'],
  ['cidr("::/0").containsIP("10.1")', 'column 25: "10.1" is not an IP address'],
  ['now < timestamp("2027-02-30T00:00:00Z")', 'column 17: "2027-02-30T00:00:00Z" is not a timestamp'],
  ['now < timestamp("2027-03-01T00:00:00")', 'column 17: "2027-03-01T00:00:00" is not a timestamp'],
  ['now + duration("1d") > now', 'column 16: "1d" is not a duration'],
  ['now.getHours("Paris") < 9', 'column 14: "Paris" is not a time zone'],
  ['claims.?admin', 'column 1: the result has type optional<dyn>; an optional needs .orValue(…) or .hasValue()'],
  ['claims.?plan != "free"', 'column 1: no such overload: optional<dyn> != string; an optional needs .orValue(…)'],
  ['"a" in claims.?groups', 'column 1: no such overload: string in optional<dyn>; an optional needs .orValue(…)'],
  ['claims.?groups.first().hasValue()', "column 9: expression of type 'optional<dyn>' cannot be range"],
  ['request.headers.?a.orValue(1) == 1', 'column 28: optional.orValue(value) argument must be compatible type'],
  ['claims.?a.orValue()', 'column 1: "orValue" cannot be called like this; write optional.orValue(…)'],
  ['claims.?a.orvalue(true)', 'column 1: unknown function "orvalue"; did you mean "orValue"?'],
  ['request.?cookies.hasValue()', 'column 10: unknown request field "cookies"'],
  ['has(claims.?a)', 'column 1: has() takes one field'],
  ['request.headers[?"X-Debug"].hasValue()', 'column 1: header names are in lower case'],
  ['request.?headers.Cookie.hasValue()', 'column 1: header names are in lower case'],
  ['request["headers"].?Cookie.hasValue()', 'column 1: header names are in lower case'],
  ['has(request["headers"].Cookie)', 'column 1: header names are in lower case'],
  ['[?subject] == []', "column 3: found no matching overload for 'string.value()'"],
  ['subject.substring(1, ?2) == ""', 'column 22: unexpected character: ?'],
  ['has(claims["a"].b) && [?roles.first()].exists(r, r == 1)', 'column 50: no such overload: string == int'],
  ['roles.first().optMap(r, r + 1).hasValue()', 'column 25: no such overload: string + int'],
  ['sets.contains(roles, "a")', "column 1: found no matching overload for 'sets.contains(list<string>, string)'"],
  ['sets.intersects(roles, [1])', 'column 1: found no matching overload'],
  ['sets.intersect(roles, roles)', 'column 1: unknown function "sets.intersect"; did you mean "sets.intersects"?'],
  ['9223372036854775808 > 0', 'column 1: the number is too large for an int'],
])('%j is refused with the cause', (text, start) => {
  expect(problemOf(text)?.slice(0, 6 + start.length)).toBe(`when: ${start}`);
});

test.each([
  ['math.abs(claims.n) > 1', 'the function "math.abs"'],
  ['base64.decode(subject) == b"a"', 'the function "base64.decode"'],
  ['cel.bind(x, 1, x > 0)', 'the function "cel.bind"'],
  ['lists.range(3) == []', 'the function "lists.range"'],
  ['format.dns1123Label().validate(subject).hasValue()', 'the function "validate"'],
  ['url(subject).getHost() == "a"', 'the function "getHost"'],
  ['isURL(subject)', 'the function "isURL"'],
  ['subject.find("a+") == "a"', 'the function "find"'],
  ['roles.min() == "a"', 'the function "min"'],
  ['roles.sortBy(r, r) == roles', 'the function "sortBy"'],
  ['roles.existsOne(r, r == "a")', 'the function "existsOne"'],
  ['hasIntersection(roles, ["a"])', 'the function "hasIntersection"'],
  ['claims.all(key, value, value != "")', '"all" with two variables'],
  ['roles.indexOf("a") == 0', 'that function'],
])('%s is named as unsupported, and not as a typo', (text, what) => {
  expect(problemOf(text)).toContain(`${what} is not supported`);
  expect(problemOf(text)).not.toContain('did you mean');
});

test('an expression has at most 4,096 characters', () => {
  const ofLength = (length: number) => `subject == "${'😀'.repeat(length - 13)}"`;
  expect(problemOf(ofLength(4096))).toBeUndefined();
  expect(problemOf(ofLength(4097))).toBe('when: has 4097 characters, the limit is 4096');
});

test.each([
  ['a long chain', `${'!'.repeat(4000)}true`, 'operators are nested or chained'],
  ['deep brackets', `${'('.repeat(2000)}true${')'.repeat(2000)}`, 'maxDepth'],
  ['a type that doubles', `[1]${'.map(a, {a: a})'.repeat(60)} == []`, 'nested too deeply'],
  ['an optional type that doubles', `claims.?a${'.optMap(a, {a: a})'.repeat(60)}.hasValue()`, 'nested too deeply'],
  ['many large patterns', Array(100).fill('subject.matches("(ab?){999}")').join('||'), 'too many or too large'],
])('%s cannot stall the compiler', (_, text, message) => {
  expect(problemOf(text)).toContain(message);
});

test('any text compiles or is refused with a column, and never throws', () => {
  const words = 'subject request claims roles ip x has all map size matches dyn in 1 2u .5 "a" b"a" null google';
  const optionals = ['optional.none()', '.first()', '.optMap(x, x)', '.orValue', '[?', '{?', '//'];
  const token = fc.constantFrom(...words.split(' '), ...'.()[]{},:?!-+<', '==', '&&', '.?', ...optionals);
  fc.assert(
    fc.property(fc.array(token, { minLength: 1, maxLength: 8 }), (tokens) => {
      expect(problemOf(tokens.join(' ')) ?? 'when: column').toMatch(/^when: column/);
    }),
    { numRuns: scaled(3000) },
  );
});

test.each([
  ['subject == "a" && has(claims.b)', ['subject', 'claims']],
  ['request.headers.a == request["path"]', ['request']],
  ['request.?path.hasValue() && sets.contains(roles, [])', ['request', 'roles']],
  ['roles.all(request, request == "a")', ['roles']],
])('%s tells what it reads', (text, reads) => {
  expect([...compiled(text).reads]).toEqual(reads);
});

test('policies with the same text share a program', () => {
  expect(compiled('subject == "a"')).toBe(compiled('subject == "a"'));
});

test('the library is loaded by the first expression, not before', () => {
  const script = `
    import { createRequire } from 'node:module';
    import { compileWhen } from './src/cel/compile.ts';
    const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('cel-js'));
    console.log(isLoaded(), compileWhen('true', new Map([['path', 'string']])).ok, isLoaded());`;
  const output = execFileSync(process.execPath, ['--import=tsx', '--input-type=module', '--eval', script]);
  expect(String(output)).toBe('false true true\n');
});

test('the build holds the library in one file of its own, which needs no other', () => {
  const files = readdirSync('dist/cli').map((name) => [name, readFileSync(`dist/cli/${name}`, 'utf8')] as const);
  const holders = files.filter(([, code]) => code.includes('Unterminated triple-quoted string'));
  expect(holders.map(([name, code]) => [name, /\brequire\(/.test(code)])).toEqual([['cel-js.cjs', false]]);
});
