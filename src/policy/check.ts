import type { Flavor } from './model.ts';

/** What conditions look at. `undefined` means that the key is missing; `null` is a value that cannot be judged. */
export interface Context {
  value(key: string): unknown;
  /** What a `CIDRCondition` under this key looks at. */
  address(key: string): unknown;
}

/** Another way to write a check's resource, on which denies (of one flavor, if it is given) are tried too. */
export interface Spelling {
  readonly resource: string;
  /** Where that spelling falls under a route with other actions. */
  readonly action?: string | undefined;
  readonly flavor?: Flavor | undefined;
}

export interface Check {
  readonly namespace: string;
  readonly subject: string;
  readonly resource: string;
  readonly action: string;
  readonly context: Context;
  /** Keto's routes see one flavor. Without it, a check sees them all. */
  readonly flavor?: Flavor | undefined;
  readonly spellings?: readonly Spelling[] | undefined;
}

export function contextOf(values: Readonly<Record<string, unknown>>): Context {
  const value = (key: string): unknown => (Object.hasOwn(values, key) ? values[key] : undefined);
  return { value, address: value };
}

export const emptyContext: Context = contextOf({});
