const parts = /^-?(\d+)(?:\.(\d+))?(?:e([-+]?\d+))?$/i;

/** Whether a server may read this JSON number as another than we do. */
export function changesAsDouble(text: string): boolean {
  const value = Number(text);
  if (!Number.isFinite(value)) return true;
  // A server may read an integer digit by digit, where JavaScript would print 2^60 as 1152921504606847000.
  const mayBeInteger = Number.isInteger(value) && (Math.abs(value) <= 2 ** 64 || !/[.e]/i.test(text));
  const printed = String(mayBeInteger ? BigInt(value) : value);
  return printed !== text && normalForm(printed) !== normalForm(text);
}

/** The same for all ways to write one magnitude. */
function normalForm(text: string): string {
  const [, whole = '', fraction = '', exponent = '0'] = parts.exec(text) ?? [];
  const digits = whole + fraction;
  const first = digits.search(/[1-9]/);
  if (first < 0) return '0';
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return `0.${digits.slice(first, end)}e${whole.length - first + Number(exponent)}`;
}
