const asked = process.env.FAULTS ?? 'full';
if (asked !== 'full' && asked !== 'short') throw new Error(`FAULTS is "${asked}", expected "short" or "full"`);

/** The short form has the same faults at smaller sizes, and leaves out the time limits that a busy machine would break. */
export function byForm<Value>(values: { short: Value; full: Value }): Value {
  return values[asked as 'short' | 'full'];
}

export const seconds = 1000;
export const minutes = 60 * seconds;
export const mebibytes = 1024 * 1024;
