const mebibyte = 1024 * 1024;
const checkFields = ['subject', 'resource', 'action'] as const;

export const limits = {
  patternLength: 2048,
  patternNesting: 32,
  /** Steps of one regular expression with its counted repeats written out, which bounds the time to compile it. */
  expressionSize: 10_000,
  patternsInList: 10_000,
  /** Texts, wildcards and options of all the patterns with a wildcard in one list, which bounds their memory. */
  termsInList: 200_000,
  conditionsInPolicy: 64,
  targetsInList: 1000,
  groupsInCheck: 1000,
  whenLength: 4096,
  checkFieldLength: 8192,
  checkBodyBytes: mebibyte,
  writeBodyBytes: 8 * mebibyte,
  checksInBatch: 1000,
} as const;

/** Limits count code points. Counting them is only needed for text that has too many UTF-16 units. */
export function lengthOver(text: string, limit: number): number | undefined {
  if (text.length <= limit) return undefined;
  let length = 0;
  for (let at = 0; at < text.length; at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1) length++;
  return length > limit ? length : undefined;
}

/** Says which part of a check is past its limit, if one is. */
export function checkPastLimit(check: Record<'subject' | 'resource' | 'action', string>): string | undefined {
  for (const field of checkFields) {
    const length = lengthOver(check[field], limits.checkFieldLength);
    if (length !== undefined) return `${field} has ${length} characters, the limit is ${limits.checkFieldLength}`;
  }
  return undefined;
}
