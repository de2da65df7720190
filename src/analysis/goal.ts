import type { Language } from '../patterns/language.ts';
import type { Formula, Opaque, Test } from '../policy/formula/formula.ts';
import type { Operand, ValueType } from '../policy/formula/operand.ts';

// What the solver works on: a policy's formula with all that a side and a way in settle filled in, and without `unknown`.

/** A value of a check that an example is free to choose. */
export interface Variable extends Operand {
  readonly name: string;
}

export type ValueTest =
  | Test<Language>
  /** All items of a list are in the language. */
  | { readonly kind: 'every'; readonly language: Language }
  /** Only for guessing at examples. A proof could not rest on it, since no other value is sought to be unequal. */
  | { readonly kind: 'equal'; readonly value: unknown };

/** Literals with the same key are the same. */
export type Literal = TestLiteral | FreeLiteral;

export interface TestLiteral {
  readonly kind: 'test';
  readonly key: string;
  readonly variable: Variable;
  readonly test: ValueTest;
}

/** May be true or false, whatever the variables are. */
export interface FreeLiteral {
  readonly kind: 'free';
  readonly key: string;
  /** What it stands for, if that is a part of a policy. */
  readonly piece?: Piece | undefined;
  /** A piece has three outcomes, so it takes two literals. */
  readonly asks: 'is judged' | 'is true';
}

export type Piece = Pick<Opaque, 'text' | 'reads' | 'constants'> & Partial<Pick<Opaque, 'evaluate'>>;

export type Goal = Formula<Literal>;

/** A value for each variable, by name. */
export type Model = ReadonlyMap<string, { readonly variable: Variable; readonly value: unknown }>;

export function variable(root: Operand['root'], ...path: Operand['path']): Variable {
  return { root, path, name: JSON.stringify([root, ...path]) };
}

const shortKeys = new Map<string, number>();

/** A list of 10,000 members has a long key, which would be copied into every literal. */
export function shortKey(key: string): string {
  const number = shortKeys.get(key) ?? shortKeys.size;
  shortKeys.set(key, number);
  return `#${number}`;
}

export function keyOfTest(test: ValueTest): string {
  if (test.kind === 'type') return test.types.join();
  if (test.kind === 'equal') return `=${JSON.stringify(test.value)}`;
  if (test.kind === 'below') return `${test.orEqual ? '<=' : '<'}${test.bound}`;
  if (test.kind === 'address') return `in ${test.range ? `${test.range.base.toString()}/${test.range.bits}` : 'any'}`;
  return test.kind + shortKey(test.language.key);
}

export function literal(variable: Variable, test: ValueTest): Literal {
  return { kind: 'test', key: variable.name + keyOfTest(test), variable, test };
}

export function hasType(variable: Variable, ...types: ValueType[]): Literal {
  return literal(variable, { kind: 'type', types });
}

export function isIn(variable: Variable, language: Language): Literal {
  return literal(variable, { kind: 'text', language });
}

export function free(key: string, piece?: Piece, asks: FreeLiteral['asks'] = 'is true'): Literal {
  return { kind: 'free', key: `${key} ${asks}`, piece, asks };
}
