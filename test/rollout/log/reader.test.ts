import { describe, expect, test } from 'vitest';
import { longestRecord } from '../../../src/rollout/log/records.ts';
import { entriesOf, line, parsed, serverWith } from '../logs.ts';

type Export = (lines: string[]) => string;

const at = '2027-01-01T00:00:00.123456789Z';
const json = (value: unknown, indent?: number) => JSON.stringify(value, null, indent);
const each =
  (wrap: (text: string) => string | string[]): Export =>
  (lines) =>
    `${lines.flatMap(wrap).join('\n')}\n`;
const after = (prefix: string) => each((text) => prefix + text);
const piecesOf = (text: string) => text.match(/[^]{1,37}/g)!;
const cri = (text: string) =>
  piecesOf(text).flatMap((piece, index, { length }) => [
    `${at} stdout ${index < length - 1 ? 'P' : 'F'} ${piece}`,
    `${at} stderr F a warning`,
  ]);
const docker = (text: string) => piecesOf(`${text}\n`).map((log) => json({ log, stream: 'stdout', time: at }));
const cell = (text: string) => (/[",;\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
const csv = (rows: string[][], separator = ',') => rows.map((row) => row.map(cell).join(separator)).join('\r\n');

const exportsOfLines: Record<string, Export> = {
  'Windows line ends': each((text) => `${text}\r`),
  'kubectl --prefix --timestamps': after(`[pod/ketogate-7d9/ketogate] ${at} `),
  "a node's CRI file": after('2027-01-01T01:00:00.123456789+01:00 stdout F '),
  'CRI with split lines': each(cri),
  "Docker's json-file": each((text) => json({ log: `${text}\n`, stream: 'stdout', time: at, attrs: { a: 'b' } })),
  'Docker with split lines': each(docker),
  logcli: after('2027-01-01T00:00:00Z {pod="a-1", note="} \\" {"}      '),
  'logcli without distinct labels': after('2027-01-01T01:00:00+01:00 {} '),
  'logcli -o jsonl': each((text) => json({ labels: { pod: 'a' }, line: text, timestamp: at })),
  'logcli over unparsed CRI': (lines) => after(`${at} {pod="a"} `)(lines.flatMap(cri)),
  "Loki's API": (lines) => json({ data: { result: [{ stream: {}, values: lines.map((text) => ['1', text]) }] } }, 2),
  stern: after('authz-7d9c5b6f4-x2k8p server '),
  'stern -A -t': after(`ketogate ketogate ketogate ${at} `),
  'stern in colour, with short times': after('\u001b[96mweb-0\u001b[0m \u001b[36mauthz\u001b[0m 01-01 00:00:00 '),
  'stern -o json': each((text) => json({ message: text, nodeName: 'n', podName: 'p', containerName: 'c' })),
  Compose: after('ketogate-1  | '),
  'Compose -t': after(`authz_1 | ${at} `),
  journalctl: after('Jan 01 00:00:00 node-1 node[812]: '),
  'journalctl -o short-iso': after('2027-01-01T00:00:00+0000 node-1 ketogate[812]: '),
  'journalctl -o short-full': after('Fri 2027-01-01 00:00:00 UTC node-1 ketogate.service[812]: '),
  'journalctl -o short-monotonic': after('[  123.456789] node-1 ketogate[812]: '),
  'journalctl -o short-delta': after('[    1.000001 <    0.000001 >] node-1 ketogate[812]: '),
  'journalctl -o json-seq': each((text) => `\u001e${json({ MESSAGE: text })}`),
  'journalctl -o json-sse': each((text) => `data: ${json({ MESSAGE: text })}\n`),
  'journalctl -o verbose': after('    MESSAGE='),
  'journalctl -o json-pretty': each((text) => json({ _PID: '812', MESSAGE: text }, 8)),
  'journalctl -o json, as bytes': each((text) => json({ MESSAGE: [...Buffer.from(text)] })),
  "Docker's split lines in the journal": each((text) =>
    piecesOf(text).map((MESSAGE, index, { length }) => {
      const flags = { CONTAINER_PARTIAL_MESSAGE: 'true', CONTAINER_PARTIAL_LAST: String(index === length - 1) };
      return json({ CONTAINER_ID: 'c', MESSAGE, ...flags });
    }),
  ),
  "Grafana's text": (lines) => `Common labels: {"a":"b"}\n\n\n${after('2027-01-01 00:00:00.123\t')(lines)}`,
  "Grafana's text with two times": after('1798761600123\t2027-01-01T00:00:00.123Z\t'),
  "Grafana's JSON": (lines) =>
    json(lines.map((text) => ({ line: text, timestamp: '1', fields: text.startsWith('{') ? JSON.parse(text) : {} }))),
  "Grafana's CSV": (lines) => csv([['Time', 'Line', 'id'], ...lines.map((text) => ['1', text, 'a'])]),
  'CSV for Excel, whose cells end with a line feed': (lines) =>
    `sep=;\r\n${csv([['Time', 'Line', 'id'], ...lines.map((text) => ['1', `${text}\n`, ''])], ';')}`,
  "Google Cloud's textPayload": (lines) =>
    json(
      lines.map((textPayload) => ({ insertId: 'a', textPayload })),
      2,
    ),
  CloudWatch: (lines) => json({ events: lines.map((message) => ({ timestamp: 1, message })) }, 4),
  'Fluent Bit': each((log) => json({ log, stream: 'stdout', time: at, kubernetes: { pod_name: 'a' } })),
  Elasticsearch: (lines) => json({ hits: { hits: lines.map((message) => ({ _source: { log: {}, message } })) } }),
  OTLP: each((stringValue) => json({ resourceLogs: [{ scopeLogs: [{ logRecords: [{ body: { stringValue } }] }] }] })),
  'an array of strings': (lines) => json(lines, 2),
};

const objectsOf = (lines: string[]) => lines.map((text) => JSON.parse(text));
const inGoogleCloud = (lines: string[]) =>
  objectsOf(lines).map(({ time, level, ...jsonPayload }) => ({ jsonPayload, severity: level, timestamp: time }));

const exportsOfJson: Record<string, Export> = {
  'jq .': each((text) => json(JSON.parse(text), 2)),
  'jq -C .': each((text) => json(JSON.parse(text), 2).replace(/^ *[{}]/gm, '\u001b[1;39m$&\u001b[0m')),
  'jq -s .': (lines) => json(objectsOf(lines), 2),
  'jq -s -c .': (lines) => `[${lines.join(',')}]`,
  'an array with an item on each line': (lines) => `[\n${lines.join(',\n')}\n]\n`,
  'an array with leading commas': (lines) => `[ ${lines.join('\n, ')}\n]\n`,
  'two arrays': (lines) => `[${lines.slice(0, 2).join()}][\n${lines.slice(2).join()}]`,
  'objects without line ends': (lines) => lines.join(''),
  'stern -o ppextjson': each((text) => `{\n  "pod": "a",\n  "message": ${text}\n}`),
  "Google Cloud's JSON": (lines) => json(inGoogleCloud(lines), 2),
  "Google Cloud's CSV": (lines) => {
    const entries = inGoogleCloud(lines);
    const names = [...new Set(entries.flatMap(({ jsonPayload }) => Object.keys(jsonPayload)))].sort();
    const textOf = (value: unknown = '') => (typeof value === 'string' ? value : json(value));
    return csv([
      [...names.map((name) => `jsonPayload.${name}`), 'resource.type', 'textPayload', 'timestamp'],
      ...entries.map((entry) => [...names.map((name) => textOf(entry.jsonPayload[name])), 'k8s', '', entry.timestamp]),
    ]);
  },
};

describe.each(['json', 'text'] as const)('a log in the %s format', (format) => {
  const server = serverWith([], { routes: [{ path: '/a/*', resource: 'a:{1}' }] }, format);
  const lines = [
    format === 'json' ? json({ level: 'info', time: at, msg: 'listening' }) : `${at} INFO listening`,
    server({ path: '/orders/1' }),
    server({ path: '/a/x:y/', assumed: { groups: ['group:"a", b', '}{ ] \\', '权 😀'] } }),
    server({ path: '/true', principal: 'spiffe://a  b\u2028c\n', destination: { port: 80 } }),
    server({ principal: '' }),
  ];
  const decisions = lines.slice(1).map(parsed);

  test.each(Object.entries({ ...exportsOfLines, ...(format === 'json' && exportsOfJson) }))(
    'gives the same decisions from %s',
    (_, exported) => {
      for (const pieceLength of [7, 65_536]) {
        const entries = entriesOf(exported(lines), pieceLength);
        expect(entries.filter((entry) => entry !== 'not a decision')).toEqual(decisions);
      }
    },
  );

  test.each(Object.entries({ ...exportsOfLines, ...(format === 'json' && exportsOfJson) }))(
    'that is cut within its last decision is not taken for whole, from %s',
    (_, exported) => {
      const log = exported(lines).trimEnd();
      // The lengths of its envelopes differ, so this looks for a cut that loses the decision.
      const entries = [100, 200, 400]
        .map((lost) => entriesOf(log.slice(0, -lost)))
        .filter((read) => read.filter((entry) => typeof entry !== 'string').length < decisions.length);
      expect(entries[0]!.filter((entry) => typeof entry === 'string').join()).toMatch(/damaged|inside other text/);
    },
  );
});

const good = line();

test('an array on one line may be longer than any record', () => {
  const item = line({ padding: 'x'.repeat(100_000) });
  const count = Math.ceil(longestRecord / item.length) + 1;
  expect(entriesOf(`[${Array(count).fill(item).join()}]`)).toEqual(Array(count).fill(parsed(good)));
});

test.each([
  ['an endless line', `${'x'.repeat(longestRecord + 1)}\n${good}`],
  ['a text decision of many megabytes', `${at} INFO decision a="${'x'.repeat(longestRecord - 100)}"\n${good}`],
  ['an object that never closes', `{\n  "level": "info",\n${good}`],
  ['a line that journalctl left out', `${json({ MESSAGE: null })}\n${good}`],
  ['a cut within a character', `${at} stdout P {"a":"\ufffd\n${at} stdout F \ufffd"}\n${good}`],
  ['a row with too few cells', `Time,Line\n1\n  \n1,${cell(good)}`],
])('%s is damaged, and the next decision is read', (_, log) => {
  expect(entriesOf(log)).toEqual(['damaged', parsed(good)]);
});

test('an array that lost its end is damaged', () => {
  expect(entriesOf(`[${good},\n${good}`)).toEqual([parsed(good), parsed(good), 'damaged']);
});

test.each([
  'starting',
  '[2027-01-01T00:00:00.000Z] "GET / HTTP/1.1" 200',
  '{Name:a Count:1}',
  '"quoted" text',
  'warning, message',
  json({ level: 'info', msg: 'other', list: [{ a: 1 }] }),
  `${'['.repeat(10_000)}${']'.repeat(10_000)}`,
])("another program's line is no decision, and hides none: case %#", (other) => {
  expect(entriesOf(`${other}\n${good}\n${other}\n${good}`).filter((entry) => entry !== 'not a decision')).toEqual(
    [good, good].map(parsed),
  );
});

test("an empty cell does not make a user's name the principal", () => {
  const fields = Object.entries({ ...JSON.parse(line({ subject: 'user:a' })), policies: '[]', principal: '' });
  const log = csv([fields.map(([name]) => name), fields.map(([, value]) => String(value))]);
  expect(entriesOf(log)).toMatchObject([{ subject: 'user:a', lacks: ['principal'] }]);
});
