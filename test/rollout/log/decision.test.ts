import { describe, expect, test } from 'vitest';
import { asVersion1, entriesOf, line, orders, parsed, serverWith } from '../logs.ts';

describe.each(['json', 'text'] as const)('a line in the %s format', (format) => {
  const subject = 'a "b" c=d\n\u2028';
  const written = serverWith(
    [],
    {},
    format,
  )({ path: '/a%20b', principal: subject, assumed: { groups: ['group:a b'] } });

  test('is read, also with a space for the T of its time', () => {
    expect(parsed(written)).toMatchObject({ subject, resource: '/a b', destination: orders, groups: ['group:a b'] });
    expect(parsed(written.replace(/(?<=-\d\d)T/, ' '))).toEqual(parsed(written));
  });

  test('that is cut anywhere, or runs into the next, never loses its destination', () => {
    for (let length = 1; length < written.length; length++) {
      const start = written.slice(0, length);
      for (const damaged of [start, start + written, written.slice(length)]) {
        for (const entry of entriesOf(damaged)) {
          if (typeof entry !== 'string') expect(entry).toMatchObject({ destination: orders, resource: '/a b' });
        }
      }
    }
  });

  test('that lost its start or its end is not passed over in silence, and the next line is read', () => {
    for (let length = 40; length < written.length - 20; length++) {
      for (const damaged of [written.slice(0, length), written.slice(length)]) {
        const entries = entriesOf(`${damaged}\n${written}`);
        expect(entries.pop()).toEqual(parsed(written));
        expect(entries.join(), damaged).toMatch(/damaged|inside other text/);
      }
    }
  });

  test("inside another program's line is no decision", () => {
    for (const other of [
      `GET /x ${written}`,
      `[app] said ${written}`,
      `error parsing ${written}`,
      `web-1 app said ${written}`,
      `2027-01-01T00:00:00Z INFO agent: ${written}`,
      JSON.stringify({ msg: 'access', agent: written }),
      JSON.stringify({ msg: 'access', body: written }),
      JSON.stringify({ path: '/', user_agent: written, headers: { referer: [written] } }),
      JSON.stringify({ log: `GET /x ${written}\n`, stream: 'stdout' }),
      `2027-01-01T00:00:00Z stdout P GET /x \n2027-01-01T00:00:00Z stdout F ${written}`,
    ]) {
      expect(entriesOf(other), other).toEqual(['inside other text']);
    }
  });
});

test('a line without a version is of version 1', () => {
  expect(parsed(asVersion1(line()))).toMatchObject({ logVersion: 1, reason: 'no_match' });
});

test.each(['2027-01-01 01:00:00+01', '2027-01-01T01:00:00+0100'])('the time %s is read', (time) => {
  expect(Date.parse(parsed(line({ time })).time)).toBe(Date.parse('2027-01-01T00:00:00Z'));
});

test.each([
  [{ logVersion: 3 }, 'from a newer ketogate'],
  [{ time: 'yesterday' }, 'with a bad time'],
  [{ namespace: '*' }, 'with a bad namespace'],
  [{ destination: 7 }, 'with a bad destination'],
  [{ subject: ['a'] }, 'with a bad subject'],
  [{ allowed: true }, 'with a bad reason'],
  [{ entryPoint: 'smtp' }, 'with a bad entryPoint'],
])('a line with %j is %s', (fields, cause) => {
  expect(entriesOf(line(fields))).toEqual([cause]);
});
