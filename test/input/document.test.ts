import fc from 'fast-check';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { isNestedTooDeep } from '../../src/input/depth.ts';
import { parseDocuments, readDocuments, splitItems, streamDocuments } from '../../src/input/document.ts';
import { FileError } from '../../src/input/file-problem.ts';
import { scaled } from '../support/depth.ts';
import { scratchFolder } from '../support/scratch.ts';

const values = (content: string | Uint8Array, file = 'f.yaml') =>
  parseDocuments(file, content).map(({ value }) => value);
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
const seeded = { seed: 20_240, numRuns: scaled(400) };

describe.each([
  ['f.yaml', '# note\nname: Zoë 🙂\nlist:\n  - a\n'],
  ['f.json', '{\n"name": "Zoë 🙂",\n"list": [\n    "a"]}\n'],
])('%s as people save it', (file, text) => {
  it.each(
    Object.entries({
      'a byte-order mark': Buffer.from(`\uFEFF${text}`),
      'UTF-16 from PowerShell': utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
      'big-endian UTF-16': utf16(`\uFEFF${text}`).swap16(),
      'UTF-16 without a mark': utf16(text),
      'big-endian UTF-16 without a mark': utf16(text).swap16(),
      CRLF: text.replaceAll('\n', '\r\n'),
    }),
  )('reads the same with %s', (_, content) => {
    const [document] = parseDocuments(file, content);
    expect(document!.value).toEqual({ name: 'Zoë 🙂', list: ['a'] });
    expect(document!.locate(['list', 0])).toEqual({ line: 4, column: 5 });
  });

  it('names the place of a character from a code page', () => {
    expect(() => values(Buffer.from(text, 'latin1'), file)).toThrow(/^f\.\w+:2:(9|12): is not valid UTF-8; save/);
  });

  it('names UTF-32 and cut UTF-16', () => {
    expect(() => values(Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), file)).toThrow('is UTF-32');
    expect(() => values(utf16(`\uFEFF${text}`).subarray(0, -1), file)).toThrow('half a character');
    expect(() => values(utf16('\uFEFF"\ud800"'), file)).toThrow('not valid UTF-16');
  });

  it('points at the nearest place around a missing field', () => {
    expect(parseDocuments(file, text)[0]!.locate(['list', 5, 'x']).line).toBe(3);
  });
});

describe('YAML', () => {
  it.each<[string, string, unknown[]]>([
    ['empty documents', '---\n# none\n---\na: 1\n---\n...\n', [{ a: 1 }]],
    ['an empty file', '', []],
    ['lone carriage returns', '# note\ra: 1\r', [{ a: 1 }]],
    ['files joined with their marks', '\uFEFFa: 1\n---\n\uFEFFb: 2\n', [{ a: 1 }, { b: 2 }]],
    ['"no" as a string, whatever the version', '%YAML 1.1\n---\n[no, on, 2020-01-01]', [['no', 'on', '2020-01-01']]],
    ['keys as they are written', '007: a\n1.10: b\ntrue: c', [{ '007': 'a', '1.10': 'b', true: 'c' }]],
    ['flow style that is not JSON', '{a: [b], "c": d}', [{ a: ['b'], c: 'd' }]],
    ['anchors', 'a: &x [1]\nb: *x', [{ a: [1], b: [1] }]],
    ['a quoted "<<" as a key', '"<<": 1', [{ '<<': 1 }]],
    ['the standard tags', 'a: !!str 5', [{ a: '5' }]],
  ])('reads %s', (_, text, expected) => expect(values(text)).toEqual(expected));

  it("merges with the mapping's own keys first, then the earlier source", () => {
    const [value]: any = values('a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 0, <<: [*a, *b]}');
    expect(value.c).toEqual({ x: 0, y: 1, z: 2 });
  });

  it.each([
    ['a: 1\nb: 2\na: 3', 'f.yaml:3:1: repeats the key "a"'],
    ['1: a\n"1": b', 'repeats the key "1"'],
    ['a: &a {}\nb: {<<: *a, <<: *a}', 'repeats the key "<<"'],
    ['a: {<<: text}', 'merges a mapping'],
    ['a: !admin x', 'f.yaml:1:4: unresolved tag: !admin; if it is text, put it in quotes'],
    ['a: !!binary aGk=', 'unresolved tag'],
    ['a: [“**”]', 'put it in straight quotes'],
    ['a:\u00a0b\nc: d', 'replace the no-break space'],
    ['a:\n\u00a0\u00a0b: 1', 'f.yaml:2:1: is indented with a no-break space'],
    ['a: ! x', 'lone "!"'],
    ['a: [*]', 'put it in quotes'],
    ['a: *.example.com', 'has no anchor before it; if it is text, put it in quotes'],
    ['a: &x 1\n---\nb: *x', 'f.yaml:3:4: the alias "*x" has no anchor'],
    ['a: &x [*x]', 'inside its own anchor'],
    ['a: {{ .Values.x }}', 'expected a plain key'],
    ['a:\n\tb: 1', 'indent with spaces'],
    ['a: "\\d"', 'use single quotes'],
    ['a: 1\n# \0\0\0', 'f.yaml:2:3: holds the control character "\\u0000"'],
    [']', 'f.yaml:1:1:'],
    ['a: "open', 'missing closing'],
    [`${'- a\n'.repeat(3)}- !odd b\n${'- a\n'.repeat(50)}`, 'f.yaml:4:3: unresolved tag'],
  ])('refuses %j', (text, message) => expect(() => values(text)).toThrow(message));

  it('refuses aliases that blow up, by count or by length', () => {
    const levels = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}, *a${at}]`);
    expect(() => values(['a0: &a0 x', ...levels].join('\n'))).toThrow(
      /aliases expand to \d+ values or more, the limit/,
    );
    expect(() => values(`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(1000)}]`)).toThrow('aliases expand');
  });

  it('takes one anchor that thousands of items use', () => {
    expect(values(`- &a [GET, POST]\n${'- *a\n'.repeat(3000)}`)[0]).toEqual(Array(3001).fill(['GET', 'POST']));
  });

  it('counts the nesting that aliases add', () => {
    expect(() => values(`a: &a ${nested(40)}\nb: ${'['.repeat(24)}*a${']'.repeat(24)}`)).toThrow('the limit is 64');
    expect(values(`a: &a ${nested(40)}\nb: ${'['.repeat(23)}*a${']'.repeat(23)}`)).toHaveLength(1);
  });

  it.each(['- ', '? ', '[a: ', '{a: ', 'a: '])('refuses a million of %j without recursing', (opening) => {
    expect(() => values(`#\n${opening.repeat(1_000_000)}`)).toThrow(FileError);
  });

  it('reads long lists as the library does in one go', () => {
    const item = fc.constantFrom(
      '- a',
      '- k: v\n  l:\n  - 1',
      '# note',
      '  # note',
      '',
      '-',
      '- |\n  t',
      '- &a [1]',
      '- *a',
    );
    const text = fc
      .array(item, { minLength: 40, maxLength: 90 })
      .map((lines) => `x: &a 0\nitems:\n${lines.join('\n')}\ny: *a\n`);
    fc.assert(
      fc.property(text, (yaml) => void expect(values(yaml)).toEqual([parse(yaml, { maxAliasCount: -1 })])),
      { ...seeded, numRuns: scaled(100) },
    );
  });

  it('gives back what the library wrote', () => {
    const value = fc.dictionary(fc.stringMatching(/^[\w ]+$/), fc.jsonValue({ maxDepth: 3 }), {
      noNullPrototype: true,
    });
    fc.assert(
      fc.property(value, (written) => void expect(values(stringify(written))).toEqual([parse(stringify(written))])),
      seeded,
    );
  });
});

describe('JSON', () => {
  it.each([
    ['{"a": 1,\n "\\u0061": 2}', 'f.json:2:2: repeats the key "a"'],
    ['{"items": [{"a": {"b": 1, "b": 1}}]}', 'repeats the key "b"'],
    ['[1,\n]', 'f.json:2:1: has a comma before "]"; remove it'],
    ['// note\n{}', 'JSON has no comments'],
    ["{'a': 1}", 'use double quotes'],
    ['["\\d"]', 'write a backslash as'],
    ['{"a": ["b', 'ends too early'],
  ])('refuses %j', (text, message) => expect(() => values(text, 'f.json')).toThrow(message));

  it('reads values that follow one another, as jq prints them', () => {
    expect(values('{"a": 1}\nnull\n{"a": 2}', 'standard input')).toEqual([{ a: 1 }, { a: 2 }]);
  });

  it('takes what JSON.parse takes, and fails in no other way than with a FileError', () => {
    const damaged = fc
      .tuple(fc.json({ maxDepth: 3 }), fc.nat(), fc.constantFrom('', '', ...'"\\,:[]{}0-e.\n'), fc.nat(1))
      .map(
        ([json, at, added, cut]) =>
          `[${json.slice(0, at % json.length)}${added}${json.slice((at % json.length) + cut)}]`,
      );
    const outcome = (read: () => unknown, expected: new (...parts: any[]) => Error) => {
      try {
        return read();
      } catch (error) {
        if (error instanceof expected) return 'refused';
        throw error;
      }
    };
    fc.assert(
      fc.property(damaged, (text) => {
        const ours = outcome(() => values(`[${text}]`, 'f.json'), FileError);
        expect(ours).toEqual(outcome(() => [JSON.parse(`[${text}]`)], SyntaxError));
        outcome(() => values(`a: ${text}`), FileError);
      }),
      seeded,
    );
  });
});

describe.each(['f.yaml', 'f.json'])('both formats: %s', (file) => {
  const lead = file.endsWith('yaml') ? '# not JSON\n' : '\n';

  it('takes 64 levels and refuses more', () => {
    expect(values(lead + nested(64), file)).toHaveLength(1);
    for (const depth of [65, 1_000_000]) expect(() => values(lead + nested(depth), file)).toThrow('the limit is 64');
  });

  it('reads __proto__ as a key like any other', () => {
    const [value]: any = values(`${lead}{"__proto__": {"admin": true}}`, file);
    expect([Object.keys(value), value.admin]).toEqual([['__proto__'], undefined]);
  });

  it('splits a long list, pausing on the way, and locates in its items', () => {
    const list = { items: Array.from({ length: 500 }, (_, n) => ({ n })), kind: 'List' };
    const isYaml = file.endsWith('yaml');
    const given = [...streamDocuments(file, isYaml ? stringify(list) : JSON.stringify(list, null, 1))];
    const { rest, items } = splitItems(given.find(Boolean)!)!;
    const parts = [...items];
    expect(given.length).toBeGreaterThan(500);
    expect([rest, parts.map(({ value }) => value)]).toEqual([{ items: [], kind: 'List' }, list.items]);
    expect(parts[100]!.locate(['n'])).toEqual(isYaml ? { line: 102, column: 8 } : { line: 304, column: 9 });
  });
});

it('names a file that cannot be read', async () => {
  const folder = scratchFolder();
  await expect(readDocuments(join(folder, 'none.yaml'))).rejects.toThrow('none.yaml: no such file');
  await expect(readDocuments(folder)).rejects.toThrow('is a folder');
});

it('guards the depth of a body without minding brackets in strings', () => {
  expect(isNestedTooDeep(nested(64))).toBe(false);
  expect(isNestedTooDeep(nested(65))).toBe(true);
  expect(isNestedTooDeep(JSON.stringify([`"${nested(99)}`]))).toBe(false);
  expect(isNestedTooDeep(`["\\\\", ${nested(64)}]`)).toBe(true);
});

it.each([
  ['a.yaml', '```yaml\na: 1\n```\n', '1:1'],
  ['a.yaml', '\n  ~~~yaml\n  a: 1\n  ~~~\n', '2:3'],
  ['a.yaml', 'Here is the policy:\r\n\r\n```\r\na: 1\r\n```\r\n', '3:1'],
  ['a.yaml', 'a: 1\n```\n', '2:1'],
  ['a.json', '```json\n{"a": 1}\n```\n', '1:1'],
])('a Markdown fence in %s is named: %j', (file, text, position) => {
  expect(() => parseDocuments(file, text)).toThrow(`${file}:${position}: holds a Markdown code fence`);
});

it('a fence inside a description is text, and is not blamed for another error', () => {
  const text = 'description: |\n  ```\n  a\n  ```\n';
  expect(parseDocuments('a.yaml', text)[0]!.value).toEqual({ description: '```\na\n```\n' });
  expect(() => parseDocuments('a.yaml', `${text}description: b`)).toThrow('repeats the key');
});

it.each([0, 15, 16, 39])('finds a repeat of key %i in a long JSON mapping', (repeated) => {
  const members = [...Array(40).keys(), repeated].map((n) => `"k${n}":1`).join();
  expect(() => parseDocuments('a.json', `{"inner":{${members}}}`)).toThrow(`repeats the key "k${repeated}"`);
});
