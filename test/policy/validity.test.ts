import { expect, test } from 'vitest';
import { compileValidity } from '../../src/policy/validity.ts';
import { timeSchema } from '../../src/request/question.ts';
import { policy } from '../support/objects.ts';

const errorsFor = (expiresAt: string) => compileValidity(policy({ expiresAt }).spec).errors;

test.each([
  ['2027-03-01 09:00:00Z', '2027-03-01T09:00:00Z'],
  ['2027-03-01 09:00:00.25+01:00', '2027-03-01T09:00:00.25+01:00'],
  ['2027-03-01 09:00:00-03', '2027-03-01T09:00:00-03:00'],
  ['2027-03-01 09:00:00 +0530', '2027-03-01T09:00:00+05:30'],
  ['2027-03-01 09:00:00 +0100 CET', '2027-03-01T09:00:00+01:00'],
  ['2027-03-01 09:00:00 UTC', '2027-03-01T09:00:00Z'],
])('%s is read in tests and flags, and a policy is told to write %s', (written, fixed) => {
  expect(timeSchema.parse(written)).toBe(Date.parse(fixed));
  expect(errorsFor(written)).toMatchObject([{ help: `write a "T" in place of the space: "${fixed}"` }]);
  expect(errorsFor(fixed)).toEqual([]);
});

test('an offset without its colon is read too, and a policy is told how to write it', () => {
  expect(timeSchema.parse('2027-03-01T09:00:00+0100')).toBe(Date.parse('2027-03-01T08:00:00Z'));
  expect(errorsFor('2027-03-01T09:00:00+0100')).toMatchObject([{ help: 'write "2027-03-01T09:00:00+01:00"' }]);
});

test.each(['2027-03-01 09:00:00', '2027-03-01 09:00:00 CET', '2027-02-30 09:00:00Z'])('%s is no time', (written) => {
  expect(timeSchema.safeParse(written).error?.message).toContain('write it with an offset');
  expect(errorsFor(written)).toMatchObject([{ help: expect.stringContaining('write it with an offset') }]);
});
