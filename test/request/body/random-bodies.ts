import fc from 'fast-check';

// Bodies as text, since what matters is what `JSON.stringify` never writes. Most are close to a valid call.

const often = <Value>(usual: fc.Arbitrary<Value>, rare: fc.Arbitrary<Value>, weight = 12) =>
  fc.oneof({ arbitrary: usual, weight }, { arbitrary: rare, weight: 1 });
const blank = often(fc.constantFrom('', '', ' ', '\n\t\r'), fc.constantFrom('\f', '\u00a0', '\ufeff', '/**/'), 400);
const escaped = (text: string) =>
  text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

const character = often(
  fc.constantFrom(...'abA_:/ é😀\u2028\ufffd\x7f', '\\n', '\\"', '\\\\', '\\/', '\\u0061', '\\u0000', '\\uD83D\\ude00'),
  fc.constantFrom('\\ud800', '\\udc00', '\\x41', '\\u12', '\\', '\n', '\0', "\\'"),
  60,
);
const string = fc.array(character, { maxLength: 3 }).map((characters) => `"${characters.join('')}"`);
const number = often(
  fc.constantFrom(
    '0',
    '-1',
    '19.99',
    '1E2',
    '1.0e-2',
    '9007199254740992',
    '9007199254740993',
    '1e300',
    '0.1000000000000000001',
  ),
  fc.constantFrom('01', '+1', '.5', '1.', '1e', '0x1', 'NaN', '-', 'True'),
  30,
);

/** A known key, or else what a parser may take for it. */
const keyLike = (key: string) =>
  often(
    fc.constant(key),
    fc.constantFrom(
      escaped(key),
      key.toUpperCase(),
      key.replace('s', 'ſ'),
      key.replace('m', 'M'),
      `${key}\\u0000`,
      `${key} `,
    ),
  ).map((text) => `"${text}"`);

const member = (key: fc.Arbitrary<string>, value: fc.Arbitrary<string>) =>
  fc.tuple(blank, key, blank, blank, value).map(([a, name, b, c, text]) => `${a}${name}${b}:${c}${text}`);
const objectOf = (members: fc.Arbitrary<string[]>) => members.map((all) => `{${all.join(',')}}`);

const value = fc.letrec<{ any: string }>((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    string,
    number,
    fc.constantFrom('true', 'false', 'null'),
    fc.array(tie('any'), { maxLength: 3 }).map((items) => `[${items.join(',')}]`),
    objectOf(fc.array(member(string, tie('any')), { maxLength: 3 })),
  ),
})).any;

/** Each member once, and at times some of them again, in any order. */
const ownObject = (...members: fc.Arbitrary<string>[]) =>
  objectOf(
    fc
      .tuple(fc.tuple(...members), often(fc.constant([]), fc.array(fc.oneof(...members), { maxLength: 2 }), 3))
      .chain(([first, more]) => fc.shuffledSubarray([...first, ...more], { minLength: first.length + more.length })),
  );

const argumentKey = often(string, fc.constantFrom('"repo"', '"Repo"', '"__proto__"'), 3);
const params = ownObject(
  member(keyLike('name'), often(fc.oneof(fc.constantFrom('"search"', '"delete"'), string), value)),
  member(keyLike('arguments'), often(objectOf(fc.array(member(argumentKey, value), { maxLength: 3 })), value)),
);
const message = ownObject(
  fc.constant('"jsonrpc":"2.0"'),
  member(keyLike('method'), often(fc.constant('"tools/call"'), fc.constantFrom('"ping"', '"tools\\/call"'), 4)),
  member(keyLike('params'), params),
);

/** Replaces, drops or inserts a byte. */
function damaged(text: fc.Arbitrary<string>): fc.Arbitrary<Buffer> {
  const byte = fc.constantFrom(...Buffer.from('"\\,:{}[]0 \0'), 0x80, 0xc0, 0xed, 0xff);
  const edit = fc.tuple(fc.nat(), fc.nat(1), fc.array(byte, { maxLength: 1 }));
  return fc.tuple(text, often(fc.constant(undefined), edit, 4)).map(([whole, change]) => {
    const bytes = [...Buffer.from(whole)];
    if (change) bytes.splice(change[0] % (bytes.length + 1), change[1], ...change[2]);
    return Buffer.from(bytes);
  });
}

export const anyJson = damaged(value);
export const anyMessage = damaged(
  often(
    message,
    fc.tuple(message, message).map((both) => both.join('')),
    40,
  ),
);
