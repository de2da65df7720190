import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CheckRequest } from '../../../src/envoy/wire/check-request.ts';
import { encodeAnswer } from '../../../src/envoy/wire/check-response.ts';
import { reasons } from '../../../src/request/reasons.ts';
import { bytesOf, message, number } from '../../../src/envoy/wire/write.ts';
import { scaled } from '../../support/depth.ts';
import { decodeAnswer, encodeCheck, methods } from '../../support/grpc.ts';

const text = fc.string({ unit: 'grapheme', size: 'medium' }).filter((value) => !value.includes('\ufffd'));
const names = fc.stringMatching(/^[a-z][a-z-]{0,8}$/);
const peer = fc.record({ address: fc.oneof(fc.ipV4(), fc.ipV6()), port: fc.nat(65_535), principal: text });

describe('a request', () => {
  it('is read as the files in proto/ write it, in both header encodings', () => {
    const fields = { method: text, path: text, host: text, scheme: text, body: text, destination: peer };
    const maps = { headers: fc.dictionary(names, text), extensions: fc.dictionary(names, text) };
    fc.assert(
      fc.property(fc.record({ ...fields, ...maps }), peer, fc.boolean(), (sent, { address, principal }, raw) => {
        const { method, path: target, host, scheme, destination, headers, extensions } = sent;
        const encoding = raw ? { headers: undefined, rawHeaders: Object.entries(headers) } : {};
        const read = new CheckRequest(encodeCheck({ ...sent, address, principal, ...encoding }));
        expect(read).toMatchObject({ method, target, host, scheme, destination, source: { address, principal } });
        for (const [name, value] of Object.entries(headers)) expect(read.header(name)).toBe(value);
        for (const [name, value] of Object.entries(extensions)) expect(read.extension(name)).toBe(value);
        expect([read.header('_'), read.extension('_')]).toEqual([undefined, undefined]);
      }),
      { seed: 6, numRuns: scaled(300) },
    );
  });

  it('has its repeated raw headers joined, and none judged that is not UTF-8', () => {
    const rawHeaders: any = [
      ['a', '1'],
      ['b', Buffer.from([0xff])],
      ['A', ''],
      ['a', '3'],
    ];
    const read = new CheckRequest(encodeCheck({ rawHeaders }));
    expect([read.header('a'), read.header('b'), read.header('b')]).toEqual(['1,,3', null, null]);
  });

  it('gives the same header whether it is the first to be asked for, or all have been listed', () => {
    const name = fc.constantFrom('a', 'A', 'ab', 'aB', 'b', '', 'é', 'É');
    const rawHeaders = fc.array(fc.tuple(name, fc.constantFrom('', '1', '2', Buffer.from([0xff]))));
    fc.assert(
      fc.property(rawHeaders, name, (sent, asked) => {
        const [fresh, listed] = [0, 1].map(() => new CheckRequest(encodeCheck({ rawHeaders: sent })));
        for (const each of [asked, ...listed.headerNames()]) expect(fresh.header(each)).toBe(listed.header(each));
      }),
      { seed: 8, numRuns: scaled(300) },
    );
  });

  it('has the raw path where Envoy has written "!" for its bad bytes', () => {
    const rawHeaders: any = [[':path', Buffer.from('/a\xff', 'latin1')]];
    expect(new CheckRequest(encodeCheck({ path: '/a!', rawHeaders })).target).toBe('/a\ufffd');
  });

  it.each([{ pipe: { path: '10.0.0.1' } }, { envoyInternalAddress: { serverListenerName: 'a' } }])(
    'from %j has no address, and its service is no principal',
    (address) => {
      const read = new CheckRequest(
        methods.check.requestSerialize({ attributes: { source: { address, service: 'a' } } }),
      );
      expect(read.source).toEqual({ address: undefined, port: undefined, principal: '' });
    },
  );

  it('may hold unknown fields of every wire type', () => {
    const unknown = bytesOf(`${number(20, 300)}\x11${'8'.repeat(8)}${message(21, 'text')}\x1d4444`);
    expect(new CheckRequest(Buffer.concat([unknown, encodeCheck({ path: '/a' }), unknown])).target).toBe('/a');
  });

  it('is not read if it is cut off anywhere', () => {
    const whole = encodeCheck({ path: '/public-not', principal: 'admin-not', headers: { a: 'b' } });
    for (let end = 1; end < whole.length; end++) expect(() => new CheckRequest(whole.subarray(0, end))).toThrow();
  });

  it.each([
    ['a field that runs out of its message', message(1, `${message(1, '\x22\x02a')}${number(3, 1)}`)],
    ['a principal that is not UTF-8', message(1, message(1, message(4, 'a\xff')))],
    ['a field with the number 0', '\0\0'],
  ])('is not read with %s', (_, encoded) => {
    expect(() => new CheckRequest(bytesOf(encoded))).toThrow();
  });
});

describe('an answer', () => {
  const special: Record<string, number[]> = {
    bad_path: [7, 400],
    bad_body: [7, 400],
    bad_token: [16, 401],
    not_ready: [7, 503],
  };

  it.each(reasons)('that denies with %s has both statuses, and a body that names no policy', (reason) => {
    const answer = decodeAnswer(encodeAnswer({ id: 'id', reason, letIn: false, policy: 'shop/é' }));
    const [code, status] = special[reason] ?? [7, 403];
    expect(answer).toMatchObject({ code, status, reason, id: 'id', policy: 'shop/é' });
    expect(answer.headers['content-type']).toBe('application/json');
    expect('www-authenticate' in answer.headers).toBe(status === 401);
    expect(JSON.parse(answer.body!)).toEqual({ error: { code: status, status: expect.any(String), reason, id: 'id' } });
    expect(answer.headers['x-ketogate-decision-id']).toBe('id');
  });

  it('sets any subject as a header that decodes to it again', () => {
    const subjects = fc.oneof(text, fc.string({ unit: 'binary-ascii' }), fc.constant('é'.repeat(8192)));
    fc.assert(
      fc.property(subjects, (subject) => {
        const answer = decodeAnswer(encodeAnswer({ id: 'id', reason: 'allowed', letIn: true, subject }));
        const value = answer.headers['x-ketogate-subject']!;
        expect(value).toMatch(/^(?! )[ -~]*(?<! )$/);
        expect([answer.allowed, decodeURIComponent(value), answer.removed]).toEqual([true, subject, []]);
      }),
      { seed: 7, numRuns: scaled(300) },
    );
  });
});
