const depth = Number(process.env.DEPTH ?? 0.1);
if (!(depth > 0 && Number.isFinite(depth)))
  throw new Error(`DEPTH is "${process.env.DEPTH}"; expected a number above 0, such as 1 for the full depth`);

/**
 * How many random cases to try, out of the `full` number that CI tries with `DEPTH=1`.
 * A test that has to meet every kind of case gives the `least` number that this takes.
 */
export const scaled = (full: number, { least = 1 } = {}) => Math.max(least, Math.round(full * depth));
