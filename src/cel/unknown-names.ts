import { nearest } from '../input/nearest.ts';
import { quote } from '../input/problem.ts';
import { ExpressionError } from './failure.ts';
import { allOverloads } from './functions.ts';
import { macroNames } from './macros.ts';
import { unsupportedFunction } from './unsupported.ts';

// What an author is told of a name that an expression cannot have.

export const alternatives = ['or', 'orValue'];

export function unknown(what: string, name: string, offset: number, known: Iterable<string>): ExpressionError {
  const names = [...new Set(known)];
  const meant = nearest(name, names);
  const choice = what === 'function' ? undefined : `the ${what}s are ${names.join(', ')}`;
  return new ExpressionError(offset, `unknown ${what} ${quote(name)}`, meant ? `did you mean "${meant}"?` : choice);
}

export function unknownFunction(name: string, offset: number): ExpressionError {
  const names = allOverloads().map((overload) => overload.name);
  const known = [...names.filter((one) => /^\w\w\w/.test(one)), ...macroNames, ...alternatives];
  return unsupportedFunction(offset, name) ?? unknown('function', name, offset, known);
}

/** For a call that names a macro, `or` or `orValue`, but does not have its form. */
export function formOf(name: string): string {
  if (alternatives.includes(name)) return `optional.${name}(…)`;
  return `${name.startsWith('opt') ? 'optional' : 'list'}.${name}(x, …)`;
}
