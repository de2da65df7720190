import type { Budget } from '../pacing/budget.ts';
import { tooCostly, WhenFailure } from './failure.ts';
import type { Result, CelValue } from './values.ts';

/** Pays for whatever work grows with its arguments, before doing it. */
export type Implementation<Args extends (CelValue | undefined)[] = CelValue[]> = (
  budget: Budget,
  ...args: Args
) => Result;

/** One form of a function or an operator. */
export interface Overload {
  /** Such as `string.contains(string): bool`, or `+(int, int): int`. */
  readonly signature: string;
  readonly run: Implementation;
  /** Parses the last argument once, when compiling, where it is a literal. */
  readonly withLiteral?: (text: string, budget: Budget) => Implementation | WhenFailure;
}

/** It is called only with the types that its signature names. */
export function overload<Args extends (CelValue | undefined)[]>(
  signature: string,
  run: Implementation<Args>,
): Overload {
  return { signature, run: run as unknown as Implementation };
}

/** One that reads a text or bytes once, at so many units for each character. */
export function scanning(
  signature: string,
  workPerCharacter: number,
  run: ((text: string) => Result) | ((bytes: Uint8Array) => Result),
): Overload {
  return overload(signature, (budget, text: string & Uint8Array) =>
    budget.spend(20 + Math.ceil(text.length * workPerCharacter)) ? run(text) : tooCostly,
  );
}

export type Parse<Parsed> = (text: string, budget: Budget) => Parsed | WhenFailure;

/** One whose last argument is a text to parse, such as a pattern or an address. */
export function parsing<Parsed, Args extends CelValue[]>(
  signature: string,
  parse: Parse<Parsed>,
  runWith: (parsed: Parsed) => Implementation<Args>,
): Overload {
  const withLiteral = (text: string, budget: Budget): Implementation | WhenFailure => {
    const parsed = parse(text, budget);
    return parsed instanceof WhenFailure ? parsed : (runWith(parsed) as unknown as Implementation);
  };
  const run: Implementation = (budget, ...args) => {
    const bound = withLiteral(args.at(-1) as string, budget);
    return bound instanceof WhenFailure ? bound : bound(budget, ...args);
  };
  return { signature, run, withLiteral };
}

/** One that only parses, such as `cidr(string)`. */
export function constructing(signature: string, parse: Parse<CelValue>): Overload {
  return parsing(signature, parse, (value) => () => value);
}
