import { describe, expect, test } from 'vitest';
import { Budget } from '../../src/pacing/budget.ts';
import { unreadable } from '../../src/input/unreadable.ts';
import { answerOf, compiled, context, request, variables } from './support.ts';

const claims = JSON.parse(`{
  "level": 3, "ratio": 0.5, "id": 1234567, "tier": "gold", "none": null, "auth_time": 1814480400,
  "realm": { "roles": ["a", "b"] }, "mixed": [1, "two", [3]], "__proto__": { "admin": true },
  "nested": { "constructor": "mine" }, "https://shop.example/team": "web"
}`);

test.each([
  '"user:" + request.segments[1] == subject',
  'resource.startsWith("/users/") && action in ["GET", "HEAD"] && "admin" in roles',
  'request.method == "GET" && request.path == resource && request.scheme == "https" && request.port == 8080',
  'request.host == "shop.example" && request.authority == "Shop.example:443"',
  'request.principal.endsWith("/sa/web") && request.destination.split("/")[6] == "orders"',
  'request.query.page == ["1", "2"] && !has(request.query.debug) && request.query.all(name, name == "page")',
  'request.headers["x-team"] == "shop" && !("cookie" in request.headers) && size(request.headers) == 1',
  'request["method"] == "GET" && [request].all(r, r.port == 8080)',
  'context.owner == "maria" && !has(context.other) && context == {"owner": "maria"}',
  'claims["https://shop.example/team"] == "web" && claims.realm.roles.exists(role, role == "b")',
  'has(claims.none) && claims.none == null && claims.tier != null',
  'claims.level == 3 && 3 == claims.level && claims.level != 4 && claims.level >= 3 && claims.ratio < 1',
  'claims.level in [1, 3] && 1 in claims.mixed && claims.mixed == [1, "two", [3]] && {3: true}[claims.level]',
  'int(claims.level) + 1 == 4 && string(claims.id) == "1234567" && "%d".format([claims.id]) == "1234567"',
  'claims.level != "3"',
  'claims["__proto__"].admin && !has(claims.admin) && claims.nested.constructor == "mine"',
  '!has(claims.constructor) && !("toString" in claims) && !("__proto__" in claims.nested)',
  '{"__proto__": 1, "constructor": 2}.map(key, key) == ["__proto__", "constructor"]',
  'claims.missing == 1 || true',
  '!(claims.missing == 1 && false)',
  'roles.all(subject, roles.exists(other, other == subject)) && subject == "user:maria"',
  '[[1], [2]].all(x, x.all(x, x > 0) && size(x) == 1)',
  'now > timestamp("2027-07-02T00:00:00+02:00") && now - timestamp(claims.auth_time) == duration("10m")',
  'now.getHours() == 22 && now.getHours("Europe/Paris") == 0 && now.getDayOfWeek("Europe/Paris") == 5',
  '(now - duration("4400h")).getHours("Europe/Paris") == 15 && now.getMinutes("Asia/Kolkata") == 0',
  'now.getHours("UTC") == 22 && now.getHours("-01:00") == 21',
  'subject.matches("^user:[[:alpha:]]+$") && matches(subject, "(?i)MARIA") && !"a\\n".matches("a$")',
  `!"${'a'.repeat(200)}!".matches("^(a+)+$")`,
  'subject.matches("^user:" + request.segments[1])',
  '"\\u212aÉ".lowerAscii() == "\\u212aÉ" && "ſ".upperAscii() == "ſ"',
  '"😀ab".indexOf("b") == 2 && "😀ab".substring(1) == "ab" && "😀a".split("") == ["😀", "a"] && "\\uffff" < "😀"',
  '"a,".split(",") == ["a", ""] && "ab".replace("", "-") == "-a-b-" && "ab".replace("", "-", 2) == "-a-b"',
  '"ab".replace("a", "$&") == "$&b" && !"a".endsWith("ba")',
  'cidr("10.0.0.0/8").containsIP(request.address) && !cidr("fd00::/8").containsIP(ip(request.address))',
  'cidr("10.0.0.0/8").containsIP("::ffff:10.0.0.1") && cidr("::ffff:10.0.0.0/104") == cidr("10.0.0.0/8")',
  'cidr("10.0.0.0/8").containsCIDR("10.1.0.0/16") && !cidr("10.0.0.0/16").containsCIDR(cidr("10.0.0.0/8"))',
  'string(cidr("10.255.2.3/12").masked()) == "10.240.0.0/12" && cidr("10.1.2.3/12").ip() == ip("10.1.2.3")',
  'cidr("fd00::/8").prefixLength() == 8 && ip("::1").family() == 6 && ip("::1") != ip("::2")',
  'isIP("::1") && !isIP("010.0.0.1") && isCIDR("10.0.0.0/8") && !isCIDR("10.0.0.0/33")',
  'ip.isCanonical("fd00::a") && !ip.isCanonical("FD00:0::A")',
  'ip("127.0.0.9").isLoopback() && ip("::").isUnspecified() && ip("fe80::1").isLinkLocalUnicast()',
  'ip("ff02::1").isLinkLocalMulticast() && ip("10.0.0.1").isGlobalUnicast() && !ip("224.0.0.1").isGlobalUnicast()',
  'claims.?plan.orValue("free") == "free" && claims.?tier.orValue("free") == "gold" && claims.?none.value() == null',
  'request.headers[?"x-team"].value() == "shop" && !request.headers[?"x"].hasValue() && request.?port.hasValue()',
  'request.query.?page[1] == optional.of("2") && request.query.?debug[0].orValue("no") == "no"',
  'claims.?org.unit.name.orValue("") == "" && !has(claims.?org.unit) && has(claims.?realm.roles)',
  'context.?other.or(context.?owner).value() == "maria" && claims.?tier.orValue(claims.missing) == "gold"',
  '!request.segments[?3].hasValue() && !roles[?-1].hasValue() && roles[?1] == roles.last()',
  'claims.realm.roles.first().value() == "a" && !roles.filter(r, false).last().hasValue()',
  'claims.?tier.optMap(t, t + "!").value() == "gold!" && !claims.?realm.optFlatMap(r, r.?groups).hasValue()',
  '[?claims.?plan, "a", ?(claims).?tier] == ["a", "gold"] && {?"a": claims.?plan, ?"b": roles[?1]} == {"b": "admin"}',
  `"admin" in [ // [?\n ?roles[?1]] && size("[?") + size(',?') + size("""{?"{?""") == 9`,
  '[claims.?plan, claims.?tier].unwrapOpt() == ["gold"] && optional.unwrap([claims.?plan]) == []',
  '[0, 0u, 0.0, "", b"", [], {}, null, false, duration("0s")].all(v, !optional.ofNonZeroValue(v).hasValue())',
  '[1, " ", [0], claims, timestamp(0), ip("::"), optional.none()].all(v, optional.ofNonZeroValue(v).hasValue())',
  '!claims.?toString.hasValue() && !claims.nested[?"__proto__"].hasValue()',
  'has(claims["__proto__"].admin) && !has(claims["realm"].groups) && has([claims][0].tier)',
  'sets.contains(roles, ["admin"]) && !sets.contains(["admin"], roles) && sets.contains(roles, [])',
  'sets.intersects(claims.realm.roles, ["b", "c"]) && !sets.intersects(roles, ["b"]) && !sets.intersects(roles, [])',
  'sets.equivalent(claims.realm.roles, ["b", "a", "b"]) && !sets.equivalent(roles, ["admin"])',
  '!sets.equivalent(["admin"], roles) && sets.contains(claims.mixed, [1u, [3]])',
  'sets.intersects(roles, [claims.tier, "admin"]) && sets.contains(claims.?realm.roles.orValue([]), ["a"])',
  'roles.exists(sets, sets.contains("min")) && roles.exists(math, math.size() == 5)',
  'dyn(false) == "a" in ["b", false] && dyn(true) == 1 < 2',
  '["10.0.0.1"].all(ip, ip.startsWith("10."))',
])('%s holds', (text) => {
  const given = { claims, context: context({ owner: 'maria' }) };
  expect([answerOf(text, given), answerOf(`!(${text})`, given)]).toEqual([true, false]);
});

test.each([
  ['claims.plan != "gold"', 'claims.plan: no such key'],
  ['has(claims.plan.name)', 'claims.plan: no such key'],
  ['request.segments[3] == "x"', 'request.segments[3]: no such index'],
  ['roles[-1] == "x"', 'roles[-1]: no such index'],
  ['claims.mixed["length"] == 3', 'claims.mixed["length"]: no such index'],
  ['has(claims.tier.length)', 'has(claims.tier.length): a value of type string has no keys'],
  ['claims.tier', 'expected true or false, but got a value of type string'],
  ['claims.tier > 1', 'claims.tier > 1: cannot compare string with int'],
  ['"g" in claims.tier', '"g" in claims.tier: "in" does not take string and string'],
  ['claims.level + 1 == 4', 'claims.level + 1: "+" does not take double and int'],
  ['claims.tier.all(x, true)', 'expected a list or a map, but got a value of type string'],
  ['claims.?plan.value() == 1', 'claims.?plan.value(): the optional has no value'],
  ['claims.plan.?name.orValue(true)', 'claims.plan: no such key'],
  ['has(claims["a-b"].c)', 'claims["a-b"]: no such key'],
  ['claims.?tier.?name.orValue(true)', 'claims.?tier.?name: a value of type string has no keys'],
  ['claims.?none.name.orValue(true)', 'claims.?none.name: a value of type null_type has no keys'],
  ['claims.mixed[?"a"].orValue(true)', 'claims.mixed[?"a"]: no such index'],
  ['claims.tier.orValue(true)', 'expected an optional, but got a value of type string'],
  ['claims.?tier != claims.tier', 'claims.?tier != claims.tier: an optional is used in place of its value'],
  ['claims[?claims.?tier].orValue(true)', 'claims[?claims.?tier]: an optional is used in place of its value'],
  ['sets.contains(claims.tier, [])', 'sets.contains(claims.tier, []): "sets.contains" does not take string and list'],
  ['int("") == 0', 'int(""): the value cannot be converted'],
  ['double("0x10") == 16.0', 'double("0x10"): the value cannot be converted'],
])('%s cannot be judged', (text, message) => {
  expect(answerOf(text, { claims })).toBe(message);
});

test.each([
  'request.method == "GET"',
  'has(request.method)',
  '!("a" in request.headers)',
  '[request].size() == 1',
  'request.?method.hasValue()',
  'request.?headers.?a.orValue("") == ""',
])('%s is an error on a REST check', (text) => {
  expect(answerOf(text, { request: undefined })).toContain('only a check from Envoy has a request');
});

describe('an unreadable value', () => {
  const fields = { query: unreadable, host: unreadable, address: unreadable, port: unreadable } as const;
  const given = { request: request(fields, { team: unreadable }), context: context({ team: unreadable }) };

  test.each([
    ...Object.keys(fields).flatMap((field) => [
      `has(request.${field})`,
      `dyn(request.${field}) != 1`,
      `request.?${field}.hasValue()`,
      `[request].all(r, r[?"${field}"].hasValue())`,
    ]),
    ...['request.headers', 'context'].flatMap((map) => [
      `${map}.team != "a"`,
      `has(${map}.team)`,
      `"team" in ${map}`,
      `${map} != {"team": "a"}`,
      `{"team": "a"} in [${map}]`,
      `${map}.exists(key, ${map}[key] == "a")`,
      `${map}.?team.orValue("a") == "a"`,
      `${map}[?"te" + "am"].hasValue()`,
      `${map}.?team.or(optional.of("a")).hasValue()`,
      `${map}.?team.optMap(team, 1).hasValue()`,
      `${map}.?team == optional.none()`,
      `optional.of(${map}).team.hasValue()`,
      `has(optional.of(${map}).team)`,
      `has([${map}][0].team)`,
      `[?${map}.?team] == []`,
      `{?"a": ${map}.?team} == {}`,
      `sets.intersects([${map}], [{"team": "a"}])`,
      `sets.contains([{"team": "a"}], [${map}])`,
      `"%s".format([${map}]) == ""`,
    ]),
    'has(request.query.debug)',
    'request.?query.?debug.orValue([]) == []',
    '"debug" in request.query',
    'size(request.query) == 0',
    'dyn(request).host == "a"',
  ])('is an error in %s', (text) => {
    expect(answerOf(text, given)).toMatch(/: the value is unreadable$/);
  });
});

test.each([
  'claims[%] == 1',
  'int(%) == 1',
  'bool(%)',
  'subject.matches(%)',
  'timestamp(%) < now',
  'duration(%) < duration("1s")',
  'now.getHours(%) == 1',
  'ip(%).isLoopback()',
  'cidr(%).containsIP("::1")',
  '{%: 1, %: 2}.size() == 1',
  '%.format([]) == ""',
])('the failure of %s does not show the value', (form) => {
  const answer = answerOf(form.replaceAll('%', 'claims.key'), { claims: { key: '(%hunter2' } });
  expect(answer).toContain('claims.key');
  expect(answer).not.toContain('hunter2');
});

test('only what the expression reaches is read, and an exception there is a failure', () => {
  const given = Object.defineProperty(variables(), 'roles', {
    get() {
      throw new Error('hunter2');
    },
  });
  const answers = ['true || "a" in roles', 'false || "a" in roles'].map((text) =>
    compiled(text).evaluate(given, new Budget(1)),
  );
  expect(answers).toEqual([true, { message: 'the expression could not be evaluated' }]);
});

test('values that are nested very deeply are not compared', () => {
  const deep = JSON.parse('['.repeat(5000) + ']'.repeat(5000));
  expect(answerOf('claims.deep == claims.deep', { claims: { deep } })).toMatch(/nested more than 100 deep/);
});
