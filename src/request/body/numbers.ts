/** A double keeps any 15 digits. */
const shortNumber = /^-?[\d.]{1,15}$/;
const parts = /^-?(\d+)(?:\.(\d+))?(?:e([-+]?\d+))?$/i;

/** The value of a JSON number, or `undefined` if it changes as a double, so that a server may read another. */
export function exactNumber(text: string): number | undefined {
  const value = Number(text);
  if (shortNumber.test(text)) return value;
  if (!Number.isFinite(value)) return undefined;
  // A server may read an integer digit by digit, where JavaScript would print 2^60 as 1152921504606847000.
  const mayBeInteger = Number.isInteger(value) && (Math.abs(value) <= 2 ** 64 || !/[.e]/i.test(text));
  return normalForm(text) === normalForm(String(mayBeInteger ? BigInt(value) : value)) ? value : undefined;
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
