import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { createDecisionLog } from '../../src/telemetry/decision-log.ts';
import { LogOutput } from '../../src/telemetry/log-output.ts';
import { createLineWriter } from '../../src/telemetry/log-format.ts';
import { createLog } from '../../src/telemetry/log.ts';
import type { DecisionRecord } from '../../src/telemetry/types.ts';

const denial: DecisionRecord = {
  entryPoint: 'envoy',
  header: () => undefined,
  namespace: 'shop',
  subject: 'maria',
  resource: '/a',
  action: 'GET',
  allowed: false,
  reason: 'no_match',
  policies: [],
  milliseconds: 0,
};

function logging(settings: object = {}) {
  const config = { level: 'error', format: 'json', decisions: 'denied', ...settings } as const;
  const stream = new PassThrough();
  const output = new LogOutput(stream);
  const log = createLog(config, output);
  const written = () => (output.flush(), String(stream.read() ?? ''));
  return { stream, output, log, record: createDecisionLog(config, output), written };
}

test('a reader that takes nothing leaves a bounded backlog, with room for errors', () => {
  const { stream, output, log, record } = logging();
  for (let n = 0; n < 20_000; n++) record(denial);
  const { dropped } = output;
  log.error('still heard');
  expect(dropped).toBeGreaterThan(10_000);
  expect(output.dropped).toBe(dropped);
  for (let n = 0; n < 50_000; n++) log.error('a flood');
  expect(stream.writableLength).toBeLessThan(2.1 * 1024 * 1024);
});

test('lines of any length and script come out whole and in order', () => {
  const { log, written } = logging();
  const messages = [10, 20_000, 15_000, 100_000, 1].map((length) => '权'.repeat(length));
  for (const message of messages) log.error(message);
  let text = '';
  for (let more = written(); more; more = written()) text += more;
  expect(
    text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).msg),
  ).toEqual(messages);
});

test.each(['json', 'text'])('a decision is written as pino would write it, as %s', (format) => {
  const { log, written, output } = logging({ format, level: 'info' });
  const fields = {
    subject: 'a "b"\\\n\u001b权',
    missing: undefined,
    policies: ['shop/x'],
    dryRun: { allowed: true },
    n: 0.5,
  };
  const withoutTime = () => written().replace(/\d{4}-[\d-]+T[\d:.]+Z/, 'TIME');
  log.info(fields, 'decision');
  const expected = withoutTime();
  createLineWriter(format as 'json' | 'text', output, 'decision')(fields);
  expect(expected).toContain('TIME');
  expect(withoutTime()).toBe(expected);
});

test('a check that is too costly is logged even with the decision log off', () => {
  const { record, written } = logging({ decisions: 'none' });
  record({ ...denial, reason: 'too_costly' });
  expect(JSON.parse(written()).reason).toBe('too_costly');
});

test.each([
  [{ 'x-b3-traceid': 'c'.repeat(16) }, { traceId: 'c'.repeat(16) }],
  [{ b3: `${'d'.repeat(32)}-${'e'.repeat(16)}-1` }, { traceId: 'd'.repeat(32) }],
  [{ traceparent: 'Bearer secret', 'x-request-id': 'Bearer secret' }, {}],
])('only ids are taken from %j', (headers: Record<string, string>, ids) => {
  const { record, written } = logging();
  record({ ...denial, header: (name) => headers[name] });
  const { traceId, requestId } = JSON.parse(written());
  expect({ traceId, requestId }).toEqual(ids);
});

test("the trace id of a gRPC call's metadata comes before the request's own", () => {
  const { record, written } = logging();
  const from = (digit: string) => (name: string) =>
    name === 'traceparent' ? `00-${digit.repeat(32)}-1-01` : undefined;
  record({ ...denial, header: from('a'), metadata: from('b') });
  expect(JSON.parse(written()).traceId).toBe('b'.repeat(32));
});

test("in the text format, a user's text can neither start a line nor drive a terminal", () => {
  const { record, written } = logging({ format: 'text' });
  record({ ...denial, subject: 'a\nb\u009b2J' });
  expect(written()).toMatch(/^\S+ INFO decision .* subject="a\\nb\\u009b2J" .*\n$/);
});
